import { describe, expect, it } from 'vitest';
import { responseChart } from '../../../machines/index.js';
import { QuickListenerTypeError } from '../../../src/index.js';
import { settle, setUp, thrownBy, track } from '../../harness.js';
import { edit, MUTING } from './edited-charts.js';

/** A key chart whose state with a listener is called `name`. */
const keyIn = (name) => ({
  key: edit('key', {
    idle: { on: { join: name } },
    [name]: { tags: ['admits', 'delivers'], on: { done: 'draining' } },
  }),
});
const impatient = (kind) => edit(kind, { pending: { after: { 5: 'timedOut' } } });

function statesOf(options, ...keys) {
  const { bus } = setUp(options);
  bus(keys).listen(null);
  return keys.map(bus.state);
}

describe('machines-for', () => {
  it.each([
    ['pay', ['pay'], ['pay.card', 'payment', 'Pay']],
    ['pay.*', ['pay.card'], ['pay', 'pay.card.visa', 'pay:card', 'payXcard']],
    ['pay.**', ['pay', 'pay.card', 'pay.card.visa'], ['payment']],
    ['*.done', ['a.done'], ['done', 'a.b.done']],
    ['a+(b)', ['a+(b)'], ['aab']],
  ])('gives the charts of %s to %j, and not to %j', (pattern, matching, others) => {
    expect(statesOf({ machinesFor: { [pattern]: keyIn('chosen') } }, ...matching, ...others)).toEqual([
      ...matching.map(() => 'chosen'),
      ...others.map(() => 'active'),
    ]);
  });

  it('takes the first match whole, and from machines what that lacks', () => {
    const machinesFor = {
      'a.b': { response: impatient('response') },
      'a.*': keyIn('second'),
      '*.c': keyIn('third'),
    };
    expect(statesOf({ machinesFor, machines: keyIn('usual') }, 'a.b', 'a.c', 'b.c', 'b')).toEqual([
      'usual',
      'second',
      'third',
      'usual',
    ]);
  });

  it("runs a call on its first key's chart, and one on the null key on the usual chart", async () => {
    const { bus, clock } = setUp({
      machinesFor: { a: { wait: impatient('wait'), response: impatient('response') } },
    });
    bus().listen(() => {});
    const handles = [['a', 'b'], ['b', 'a'], null].map((keys) => bus(keys));
    const requests = handles.map((handle) => track(handle.request(1)));
    const waits = handles.map((handle) => track(handle.waitForNewData()));
    await settle();
    clock.increment(5);
    await settle();
    for (const each of [requests, waits]) {
      expect(each.map(({ status }) => status)).toEqual(['rejected', 'pending', 'pending']);
    }
  });

  it("lets send() take the events of that key's chart only", () => {
    const { bus } = setUp({ machinesFor: { 'alert.*': { key: edit('key', MUTING) } } });
    bus(['alert.disk', 'other']).listen(null);
    expect([bus.send('alert.disk', 'mute'), bus.send('alert.none', 'mute')]).toEqual([true, false]);
    expect(thrownBy(() => bus.send('other', 'mute'))).toBeInstanceOf(QuickListenerTypeError);
  });

  it('lets one key of a broadcast hold it while another delivers it', async () => {
    const key = edit('key', { ...MUTING, muted: { ...MUTING.muted, tags: ['admits', 'holds'] } });
    const { bus, log, note } = setUp({ machinesFor: { slow: { key } } });
    for (const name of ['slow', 'fast']) bus(name).listen(note(name));
    bus.send('slow', 'mute');
    const wait = track(bus(['slow', 'fast']).broadcastAndWait(1));
    await settle();
    expect([log, wait.status]).toEqual([['fast:1'], 'pending']);
    bus.send('slow', 'unmute');
    await settle();
    expect([log, wait.status]).toEqual([['fast:1', 'slow:1'], 'resolved']);
  });

  it.each([
    [
      'a chart that breaks a duty',
      { 'pay.*': { key: edit('key', { active: { on: { done: undefined } } }) } },
    ],
    ['a chart with no kind', { 'pay.*': edit('key', {}) }],
    ['a recipe that was not called', { 'pay.*': { key: () => {} } }],
    ['an entry that is no object', { 'pay.*': 'key' }],
  ])('refuses %s, and names the pattern', (_name, machinesFor) => {
    const error = thrownBy(() => setUp({ machinesFor }));
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toContain('pay.*');
  });
});

it('says where a misplaced chart belongs', () => {
  const make = (charts) => () => setUp({ machinesFor: { k: charts } });
  expect(make({ key: responseChart })).toThrow('it looks like a response chart, which goes under "response"');
  expect(make(responseChart)).toThrow('as in { key: chart }');
});
