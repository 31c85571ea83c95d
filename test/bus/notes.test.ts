import { describe, expect, it } from 'vitest';
import { portOf } from '../../src/bus/port.js';
import { settle, setUp, throwing, track } from '../harness.js';
import { edit } from './actors/edited-charts.js';
import { setUpGate } from './actors/traffic-charts.js';

/** Each note on an event, as its type and what it says. */
function story(bus) {
  const lines = [];
  portOf(bus, 'story').observe(({ type, event, outcome, reason, verdict, state, resentId }) => {
    const isTold = (event ?? resentId) && !/^(broadcast|delivered)$/.test(type);
    if (isTold) lines.push([type, outcome, reason, verdict, state, resentId].filter(Boolean).join(' '));
  });
  return lines;
}

const ignore = () => {};
const full = { maxBacklog: 0, overflow: 'drop-newest' };

describe('the notes on a broadcast', () => {
  it.each([
    ['nobody', ignore, ['unheard no-listener']],
    ['a listener', (handle) => handle.listen(ignore), ['outcome called', 'outcome finished']],
    [
      'an async listener',
      (handle) => handle.listen(async () => {}),
      ['outcome called', 'outcome running', 'outcome finished'],
    ],
    [
      'a failing listener',
      (handle) => handle.listen(throwing('x')),
      ['outcome called', 'failure', 'unhandled', 'outcome finished'],
    ],
    [
      'a listener that filters',
      (handle) => handle.listen(ignore, { type: String, where: (text) => text }),
      ['mismatch', 'outcome ignored', 'unheard ignored'],
    ],
    ['a paused listener', (handle) => handle.listen(ignore).pause(), ['outcome paused']],
    [
      'a full listener',
      (handle) => handle.listen(ignore, full).pause(),
      ['dropped', 'outcome dropped', 'unheard dropped'],
    ],
    ['a stream', (handle) => handle.stream(), ['outcome taken']],
    ['a full stream', (handle) => handle.stream(full), ['dropped', 'outcome dropped', 'unheard dropped']],
    [
      'a stream that filters',
      (handle) => handle.stream({ where: () => false }),
      ['outcome ignored', 'unheard ignored'],
    ],
    ['a wait', (handle) => track(handle.waitForNewData()), ['outcome taken']],
    [
      'a wait that filters',
      (handle) => track(handle.waitForNewData({ where: () => false })),
      ['outcome ignored', 'unheard ignored'],
    ],
    ['an observer', (handle) => handle['@@observable']().subscribe({}), ['outcome taken']],
  ])('tell what %s did with it', async (_name, join, expected) => {
    const { bus } = setUp();
    join(bus('a'));
    const lines = story(bus);
    bus('a').broadcast(1);
    await settle();
    expect(lines).toEqual(['turn', ...expected]);
  });

  it.each([
    [undefined, []],
    [ignore, ['outcome called', 'outcome finished']],
    [throwing('x'), ['outcome called', 'failure', 'unhandled', 'outcome finished']],
  ])('tell of the call of an onDone: %#', async (onDone, expected) => {
    const { bus } = setUp();
    const lines = story(bus);
    await bus('a').listen(null, { onDone }).done();
    expect(lines).toEqual(['turn', ...expected]);
  });

  it('tell of a wait for a busy listener, which dispose() ends', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen(() => new Promise(ignore), { concurrency: 1 });
    handle.broadcast(1);
    await settle();
    const lines = story(bus);
    handle.broadcast(2);
    await settle();
    handle.dispose();
    expect(lines).toEqual(['turn', 'outcome waiting', 'outcome closed', 'unheard closed']);
  });

  it("tell of each of its turns at a chart, with the key's state", async () => {
    const { bus } = setUpGate({ tags: ['holds'] });
    bus('a').stream();
    bus.send('a', 'stop');
    const lines = story(bus);
    bus('a').broadcast(1);
    await settle();
    bus.send('a', 'go');
    await settle();
    expect(lines).toEqual([
      'turn',
      'verdict held stopped',
      'turn',
      'verdict delivered active',
      'outcome taken',
    ]);
  });

  it('tell which broadcast a request repeats', async () => {
    const response = edit('response', { pending: { on: { unheard: 'again' } }, again: {} });
    response.states.again = { ...edit('response', {}).states.pending, entry: 'resend' };
    const { bus } = setUp({ machines: { response } });
    const lines = story(bus);
    await expect(bus('a').request()).rejects.toThrow('reached no listener');
    expect(lines).toEqual(['turn', 'unheard no-listener', 'resend 1', 'turn', 'unheard no-listener']);
  });
});
