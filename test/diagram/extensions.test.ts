import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { responseChart, waitChart } from '../../machines/index.js';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { EMPTY, settle, setUp } from '../harness.js';

const setUpOn = (name) =>
  setUp({ machines: { key: machineFromDiagram(readFileSync(`docs/examples/${name}`)) } });

describe('a bus on an edited diagram', () => {
  it('expires a key 30 seconds after it last became idle', () => {
    const { bus, clock } = setUpOn('expiring-key.mmd');
    bus('busy').listen(null);
    bus('a').listen(null).dispose();
    clock.increment(20_000);
    bus('a').listen(null).dispose();
    clock.increment(29_999);
    expect(bus.keys()).toEqual(['busy', 'a']);
    clock.increment(1);
    expect(bus.keys()).toEqual(['busy']);
  });

  it('delivers nothing on a muted key until it is unmuted', async () => {
    const { bus, log, note } = setUpOn('muted-key.mmd');
    const handle = bus('a').listen(note('a'), { onDone: note('done') });
    for (const event of ['mute', 'unmute', 'mute']) {
      bus.send('a', event);
      handle.broadcast(event);
    }
    await handle.done();
    expect([log, bus.stats()]).toEqual([['a:unmute', 'done'], EMPTY]);
  });

  it('is refused with no arrow from draining to done', () => {
    expect(() => setUpOn('broken-key.mmd')).toThrow(
      'state "draining" needs a transition on the event "drained"',
    );
  });

  it('supplies the built-in actions and guards to wait and response diagrams, beside your own', async () => {
    const read = (chart, line) =>
      machineFromDiagram(diagramFromMachine(chart) + line, {
        actions: { count: ({ context }) => log.push(context.method) },
        delays: { patience: 50 },
      });
    const wait = read(waitChart, 'pending --> timedOut : after patience');
    const response = read(responseChart, 'answered : entry / count');
    const { bus, clock, log } = setUp({ machines: { wait, response } });
    bus('a').listen((data, respond) => respond(data * 2));
    expect(await bus('a').request(21)).toBe(42);
    const late = bus('a').waitForNewData({ onTimeout: () => 'late' });
    await settle();
    clock.increment(50);
    expect([await late, log]).toEqual(['late', ['request']]);
  });
});
