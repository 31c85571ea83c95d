import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import release from '../../test/bridge/release-0.1.0.js';
import release2 from '../../test/bridge/release-0.2.0.js';
import { isLongRun, replayable, seed } from '../effort.js';
import { all } from '../guarantees/trace.js';
import { play } from './play.js';
import { scriptsOn } from './steps.js';

describe('the guarantees, on bridges', () => {
  it.each(['nats', 'group', 'channel', 'ports'])(
    'hold for random calls and faults in the layout %s',
    (layout) => {
      const holds = fc.asyncProperty(scriptsOn(layout), async (script) => {
        expect((await play(script)).faults).toEqual([]);
      });
      return replayable('bridge', fc.assert(holds, { seed, numRuns: isLongRun ? 2_000 : 40 }));
    },
  );

  // In a group, only the callers are of the release, since its members drop what comes late.
  it.each(['nats', 'group', 'channel', 'ports'])(
    'hold beside nodes of release 0.2.0 in the layout %s',
    (layout) => {
      const nodes = fc.subarray(layout === 'group' ? [0, 3] : [0, 1, 2, 3], { minLength: 1, maxLength: 2 });
      const holds = fc.asyncProperty(scriptsOn(layout), nodes, async (script, released) => {
        expect((await play(script, release2, released)).faults).toEqual([]);
      });
      return replayable('bridge', fc.assert(holds, { seed, numRuns: isLongRun ? 500 : 15 }));
    },
  );
});

const ask = (node, timeout) => ({ type: 'request', node, keys: ['a'], timeout });
const tell = (node) => ({ type: 'broadcast', node, keys: ['a'] });
const on = (type, node) => ({ type, node });
const end = (node, how) => ({ type: 'end', node, how });
const pass = (time) => ({ type: 'pass', time });
const blocked = (node, calls, time = 900) => ({ node, time, calls });
const misstart = (node, refusal, calls = []) => ({ type: 'misstart', node, refusal, calls });

const WORKER = ['none', 'answers', 'none', 'none'];
const LISTENERS = ['answers', 'answers', 'answers', 'answers'];

/** Each has its layout, roles and steps, and then how its requests have ended by the end of those. */
const KNOWN_FAULTS = {
  'requests time out in an outage': [
    'nats',
    WORKER,
    [on('cut', 0), ask(0, 100), ask(0, 100), pass(300), on('reconnect', 0), pass(0)],
    ['rejected', 'rejected'],
  ],
  'a new client asks a blocked worker': [
    'nats',
    WORKER,
    [end(0, 'close'), { ...on('start', 0), blocked: blocked(1, [ask(0)]) }],
    ['resolved'],
  ],
  'a new tab asks a blocked one': [
    'channel',
    WORKER,
    [end(0, 'close'), { ...on('start', 0), blocked: blocked(1, [ask(0)]) }],
    ['no-listener'],
  ],
  'a new client asks a worker that is blocked for longer than peerTimeout': [
    'nats',
    WORKER,
    [end(0, 'close'), { ...on('start', 0), blocked: blocked(1, [ask(0)], 7_000) }],
    ['no-listener'],
  ],
  'the word of a tab that has read a request comes late': [
    'channel',
    WORKER,
    [end(0, 'close'), { ...on('start', 0), blocked: blocked(0, [ask(0)]) }],
    ['no-listener'],
  ],
  'a worker is blocked for longer than peerTimeout': [
    'nats',
    WORKER,
    [{ ...on('block', 1), time: 14_000, calls: [ask(0), ask(0)] }],
    ['rejected', 'rejected'],
  ],
  'a bystander has crashed, and a worker throws': [
    'channel',
    ['none', 'throws', 'none', 'none'],
    [end(2, 'crash'), ask(0), pass(0)],
    ['rejected'],
  ],
  'a bystander has crashed, and the caller reconnects': [
    'nats',
    WORKER,
    [end(2, 'crash'), on('cut', 0), pass(0), on('reconnect', 0), ask(0), pass(0)],
    ['resolved'],
  ],
  'a listener has crashed, and the caller reconnects': [
    'nats',
    ['none', 'answers', 'answers', 'none'],
    [end(2, 'crash'), on('cut', 0), pass(0), on('reconnect', 0), ask(0), pass(0)],
    ['resolved'],
  ],
  'a subscription is not permitted': [
    'nats',
    WORKER,
    [end(0, 'close'), misstart(0, 'Permissions Violation', [ask(0)])],
    ['rejected'],
  ],
  'a subscription is one too many': [
    'nats',
    WORKER,
    [end(0, 'close'), misstart(0, 'maximum subscriptions exceeded', [ask(0)])],
    ['rejected'],
  ],
  'a link closes while the server is frozen': ['nats', WORKER, [tell(0), end(0, 'close frozen')], []],
  'a worker thread throws': [
    'ports',
    ['none', 'answers late', 'none', 'none'],
    [ask(0), pass(0), end(1, 'throw')],
    ['rejected'],
  ],
  'a worker thread fails to load': [
    'ports',
    WORKER,
    [end(1, 'close'), misstart(1, 'Permissions Violation', [ask(0)])],
    ['rejected'],
  ],
  'the server refuses a publish': ['nats', WORKER, [{ ...ask(0), keys: ['secret'] }, pass(0)], ['rejected']],
  'the client of a worker gives up': [
    'nats',
    ['none', 'answers late', 'none', 'none'],
    [ask(0), pass(0), end(1, 'give up'), pass(1_100)],
    ['rejected'],
  ],
  'the connection of a worker drains': [
    'nats',
    ['none', 'answers late', 'none', 'none'],
    [ask(0), pass(0), end(1, 'drain connection'), pass(0)],
    ['rejected'],
  ],
  'a receiver is cut off': [
    'nats',
    LISTENERS,
    [on('cut', 1), tell(0), tell(0), pass(0), on('reconnect', 1), pass(0)],
    [],
  ],
  'a direct link overtakes a relay': [
    'ports',
    LISTENERS,
    [{ type: 'shortcut', before: [tell(1), tell(1)], after: [tell(1)] }],
    [],
  ],
  'the far end of a port replaces its bridge': [
    'ports',
    LISTENERS,
    [{ ...on('replace', 1), how: 'close', calls: [tell(0), tell(2), tell(0)] }],
    [],
  ],
  'the far end of a port is asked while it replaces its bridge': [
    'ports',
    WORKER,
    [ask(0), { ...on('replace', 1), how: 'close', calls: [ask(0), ask(2), ask(0)] }, pass(0)],
    Array(4).fill('resolved'),
  ],
};

/** It has no `onUnheard`. */
const RELEASE = {
  ...release,
  createBus: ({ clock, onUnhandledError }) => release.createBus({ clock, onUnhandledError }),
};

async function faultsOf([layout, roles, steps, outcomes], library) {
  const { trace, faults, stepsEnd } = await play({ layout, roles, steps, seed }, library);
  const seen = all(trace.slice(0, stepsEnd), 'settle').map(({ outcome }) => outcome);
  return seen.join() === outcomes.join() ? faults : [...faults, `Its requests end as [${seen.join()}]`];
}

describe.each(Object.entries(KNOWN_FAULTS))('when %s', (_name, script) => {
  it('all is well', async () => expect(await faultsOf(script)).toEqual([]));

  it('the simulation finds fault with release 0.1.0', async () => {
    expect(await faultsOf(script, RELEASE)).not.toEqual([]);
  });
});

it.each([
  [
    'a hidden page closes its bridge, and makes another when it is restored',
    [
      'channel',
      WORKER,
      [{ ...on('replace', 1), how: 'close', calls: [tell(0)] }, pass(0), tell(0), ask(0), pass(0)],
      ['resolved'],
    ],
  ],
  [
    'a worker is back from an outage after its caller',
    [
      'nats',
      WORKER,
      [
        on('cut', 0),
        on('cut', 1),
        tell(0),
        ask(0),
        on('reconnect', 0),
        pass(2_000),
        on('reconnect', 1),
        tell(0),
        ask(0),
        pass(0),
      ],
      ['resolved', 'resolved'],
    ],
  ],
  [
    'a whole group has crashed, and the caller reconnects',
    [
      'group',
      ['none', 'answers', 'answers', 'answers'],
      [end(1, 'crash'), end(2, 'crash'), on('cut', 0), pass(0), on('reconnect', 0), ask(0), pass(0)],
      ['resolved'],
    ],
  ],
  [
    'a group is back after its caller',
    [
      'group',
      ['none', 'answers', 'answers', 'none'],
      [
        ...[0, 1, 2].map((node) => on('cut', node)),
        pass(0),
        on('reconnect', 0),
        ask(0),
        pass(1_000),
        on('reconnect', 1),
        on('reconnect', 2),
        pass(0),
      ],
      ['resolved'],
    ],
  ],
])('is all well when %s', async (_name, script) => expect(await faultsOf(script)).toEqual([]));

it.each(['nats', 'channel', 'ports'])(
  'finds no fault with release 0.1.0 on %s while nothing goes wrong',
  async (layout) => {
    expect(await faultsOf([layout, LISTENERS, [tell(0), ask(1), pass(0)], ['resolved']], RELEASE)).toEqual(
      [],
    );
  },
);

it.each([
  ['made its link', [{ ...on('replace', 1), how: 'drain', calls: [] }]],
  ['reconnected', [on('cut', 1), pass(0), on('reconnect', 1)]],
])('is all well when a member drains just after it has %s', async (_name, before) => {
  const steps = [...before, on('burst', 0), end(1, 'drain')];
  expect((await play({ layout: 'group', roles: LISTENERS, steps, seed: 0 })).faults).toEqual([]);
});

it('finds fault with release 0.2.0, and none now, when events reach a member out of order', async () => {
  const steps = [on('burst', 0), on('burst', 0), on('burst', 3), on('burst', 3), pass(0)];
  const script = { layout: 'group', roles: LISTENERS, steps, seed: 0 };
  expect((await play(script, release2)).faults).toContainEqual(expect.stringContaining('The group misses'));
  expect((await play(script)).faults).toEqual([]);
});

it.each(['Permissions Violation', 'maximum subscriptions exceeded'])(
  'ends a member whose first receiver comes after it is ready, if the server then says %s',
  async (refusal) => {
    const steps = [end(1, 'close'), misstart(1, refusal, [ask(1), tell(0)])];
    expect((await play({ layout: 'group', roles: Array(4).fill('none'), steps, seed: 0 })).faults).toEqual(
      [],
    );
  },
);

it('is all well when a link is made just before its client reconnects', async () => {
  const steps = [
    { type: 'restart', ...blocked(0, [], 0) },
    { ...on('replace', 3), how: 'close', calls: [] },
    tell(3),
  ];
  expect((await play({ layout: 'group', roles: Array(4).fill('none'), steps, seed: 0 })).faults).toEqual([]);
});

it('is all well when a tab is blocked for long, and another goes on sending', async () => {
  const steps = [{ type: 'block', ...blocked(1, Array(12).fill(tell(0)), 36_000) }];
  const script = { layout: 'channel', roles: LISTENERS, steps, seed: 0, isTight: true };
  expect((await play(script)).faults).toEqual([]);
});

it('is all well when the server refuses one key of a weave', async () => {
  const steps = [on('cut', 0), pass(0), on('burst', 0), { ...tell(0), keys: ['secret'] }];
  const { faults } = await play({
    layout: 'nats',
    roles: ['throws', 'none', 'none', 'none'],
    steps,
    seed: 0,
  });
  expect(faults).toEqual([]);
});

it('is all well when a caller crashes while its settled request waits for its greeting', async () => {
  const move = (count) => ({ type: 'move', count });
  const steps = [on('cut', 0), on('reconnect', 0), ask(2), move(3), move(1), end(2, 'crash')];
  const roles = ['answers late', 'none', 'answers', 'none'];
  expect((await play({ layout: 'nats', roles, steps, seed: 1745651945 })).faults).toEqual([]);
});

it('is all well when a caller crashes while its request waits behind one that is claimed', async () => {
  const replace = { ...on('replace', 3), how: 'close', calls: [{ ...tell(1), type: 'done' }] };
  const steps = [replace, ask(1), { type: 'move', count: 1 }, ask(1), end(1, 'crash')];
  const roles = ['none', 'answers', 'none', 'answers late'];
  expect((await play({ layout: 'channel', roles, steps, seed: 668098004 })).faults).toEqual([]);
});

it("is all well when a member's connection drains as soon as it is back", async () => {
  const restart = { type: 'restart', ...blocked(0, [tell(0)], 0) };
  const steps = [restart, on('reconnect', 2), end(2, 'drain connection')];
  expect((await play({ layout: 'group', roles: LISTENERS, steps, seed: 0 })).faults).toEqual([]);
});

it('is all well when a link that holds all it may is asked a request', async () => {
  const replace = (node, calls) => ({ ...on('replace', node), how: 'close', calls });
  const steps = [replace(2, []), { type: 'move', count: 5 }, ask(2), replace(0, [ask(3), ask(2)])];
  const script = { layout: 'group', roles: Array(4).fill('none'), steps, seed: 2, isTight: true };
  expect((await play(script)).faults).toEqual([]);
});

it('is all well when a client closes as soon as it has reconnected', async () => {
  const steps = [on('cut', 2), on('reconnect', 2), end(2, 'give up')];
  expect((await play({ layout: 'nats', roles: WORKER, steps, seed: 0 })).faults).toEqual([]);
});

it('keeps the order when a link is cut off within a weave, and is replaced', async () => {
  const replace = { ...on('replace', 0), how: 'close', calls: [] };
  const cutShort = [ask(0), ask(0), tell(0), on('burst', 0), { type: 'move', count: 5 }, on('cut', 0)];
  const steps = [...cutShort, replace, { ...tell(0), keys: ['b'] }];
  const roles = ['none', 'none', 'none', 'answers'];
  expect((await play({ layout: 'nats', roles, steps, seed: 1556740855 })).faults).toEqual([]);
});
