import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { partsOf } from '../../src/bus/parts.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { record } from '../../src/inspect/index.js';
import { readRecording } from '../../src/viewer/read-recording.js';
import { range, settle, setUp, throwing } from '../harness.js';

const ignore = () => {};

async function linkedBuses() {
  const [here, there] = [setUp().bus, setUp().bus];
  const { port1, port2 } = new MessageChannel();
  onTestFinished(() => port1.close());
  const links = [
    bridge(here, portTransport(port1), { keys: ['a'] }),
    bridge(there, portTransport(port2), { keys: ['a'] }),
  ];
  await Promise.all(links.map(({ ready }) => ready));
  return { here, there, links };
}

describe('record', () => {
  test('gives JSON data that can be read, the same each time, and lets go of the bus', async () => {
    const { bus } = setUp();
    const { stop } = record(bus, { name: 'shop' });
    await bus('a').listen(ignore).broadcastAndWait(1n);
    const recording = stop();
    await bus('a').broadcastAndWait(2);
    expect(recording).toMatchObject({ version: 1, history: { name: 'shop', entries: [{ text: '1n' }] } });
    expect(stop()).toStrictEqual(JSON.parse(JSON.stringify(recording)));
    const read = await readRecording(new File([JSON.stringify(recording)], 'a.json'));
    expect(read.history.entries).toEqual(recording.history.entries);
    expect(partsOf(bus, 'test').monitor.tap).toBeUndefined();
  });

  test('keeps the newest events of a burst, and counts the rest, under fake timers too', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { bus } = setUp();
    const { stop } = record(bus);
    const handle = bus('a').listen(ignore);
    for (const count of range(5999)) handle.broadcast(count);
    await handle.broadcastAndWait('last');
    const { history, forgotten } = stop();
    expect([history.entries.length, forgotten.entries, history.skipped.entries]).toEqual([4000, 2000, 0]);
    expect(history.entries.at(-1).text).toBe('"last"');
    expect(history.entries.filter(({ receptions }) => receptions[0]?.outcome !== 'ran')).toEqual([]);
  });

  test('says which link a broadcast came over, if the link is older than the recording', async () => {
    const { here, there, links } = await linkedBuses();
    const { stop } = record(here);
    here('a').listen((_, respond) => respond());
    await there('a').request();
    await Promise.all(links.map((link) => link.close()));
    expect(stop().history.entries[0].passages.map(({ action }) => action)).toEqual(['received', 'answered']);
  });

  test('says which link a response came over, and not of one made here', async () => {
    const { here, there, links } = await linkedBuses();
    const { stop } = record(here);
    here('a').listen((_, respond) => respond('near'), { name: 'local' });
    there('a').listen((_, respond) => respond('far'));
    await here('a').requestAll();
    await there('a').requestAll();
    await Promise.all(links.map((link) => link.close()));
    const responses = stop().history.entries.filter(({ type }) => type === 'response');
    expect(responses.map(({ text, reason, listener }) => [text, reason, listener])).toEqual([
      ['"near"', undefined, 'local'],
      ['"far"', expect.stringMatching(/^came over port/), undefined],
      ['"near"', undefined, 'local'],
    ]);
  });

  test.each(['broadcastAndWait', 'request'])(
    'names the listener whose failure ended a %s',
    async (method) => {
      const { bus } = setUp();
      const { stop } = record(bus);
      bus('a')
        .listen(ignore, { passive: true })
        .listen(throwing(new Error('no')), { name: 'charge' });
      await expect(bus('a')[method]()).rejects.toThrow(/^no$|1 of its listeners failed/);
      expect(stop().history.entries.find(({ type }) => type === 'wait').reason).toBe('charge failed');
    },
  );

  test('holds no payload, response or failure with redact', async () => {
    const { bus } = setUp();
    const { stop } = record(bus, { redact: true });
    bus('a')
      .listen((_, respond) => respond('secret'))
      .listen(throwing(new Error('secret')));
    await bus('a').request('secret');
    await settle();
    expect(JSON.stringify(stop())).toMatch(/^(?!.*secret).*\[redacted\]/);
  });

  test.each([[{}], [setUp().bus, { onError() {} }], [setUp().bus, { redact: 'yes' }]])(
    'refuses bad input (%#)',
    (...given) => {
      expect(() => record(...given)).toThrow(QuickListenerTypeError);
    },
  );
});
