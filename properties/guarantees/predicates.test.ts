import { describe, expect, it } from 'vitest';
import { violations } from './predicates.js';

const bus = 'here';
const keys = ['a'];
const send = (name, more = {}) => ({
  type: 'send',
  send: name,
  bus,
  keys,
  isRequest: false,
  attempts: 1,
  ...more,
});
const request = (name, more = {}) => [
  send(name, { isRequest: true, ...more }),
  { type: 'wait', wait: name, bus, due: Infinity },
];
const join = (receiver, more = {}) => ({ type: 'join', receiver, bus, keys, ...more });
const take = (name, more = {}) => ({
  type: 'take',
  send: name,
  bus,
  receiver: 'ann',
  as: 'handler',
  ...more,
});
const settle = (wait, outcome = 'rejected') => ({ type: 'settle', wait, outcome });
const done = (on) => [
  { type: 'done', done: 'end', bus, keys: on },
  { type: 'wait', wait: 'end', bus, due: Infinity },
];
const ended = (on) => [...done(on), settle('end', 'resolved')];
const NOTHING = {
  keys: [],
  listeners: 0,
  waits: 0,
  held: 0,
  mostHeld: 2,
  dropped: 0,
  maxIdleKeys: 1,
  running: 0,
};
const rest = (holdings = {}, more = {}) => ({
  type: 'rest',
  time: 10,
  buses: { [bus]: { ...NOTHING, ...holdings } },
  heldElsewhere: 0,
  isFinal: true,
  ...more,
});
const atRest = (other) => rest({}, { buses: { [bus]: NOTHING, [other]: NOTHING } });
const unused = (...names) => ({ keys: names.map((key) => ({ key, isInUse: false })) });
const hears = (receiver, more = {}) => [
  join(receiver, more),
  { type: 'hears', receiver, bus, keys, hearsData: true, hearsErrors: false, ...more },
];
const unheard = (name, reason) => ({ type: 'unheard', send: name, bus, reason });
const gaveUp = (wait) => ({ ...settle(wait), hasGivenUp: true });
const paused = { type: 'lagging', receiver: 'ann' };
const asked = (more = {}) => request('x', { hasCaller: true, ...more });
const hidden = { type: 'hidden', receiver: 'stream', bus, keys };

const broken = (trace) => [...violations(trace.flat()).keys()];

const CASES = {
  'accounted-for': {
    kept: [
      [send('x'), take('x'), rest()],
      [send('x'), rest({ held: 1 })],
      [send('x'), rest({}, { heldElsewhere: 1 })],
      [send('x'), { type: 'unheard', send: 'x', bus }, rest()],
      [send('x'), rest({ dropped: 1 })],
      [send('x'), { type: 'lost', bus: 'there', count: 1 }, rest()],
      [hidden, send('x'), rest()],
      [send('x'), rest({ held: 1 }), hidden, rest()],
      [send('x', { to: [bus, 'there'] }), take('x'), take('x', { bus: 'there', receiver: 'bob' }), rest()],
    ],
    broken: [
      [send('x'), rest()],
      [send('x'), rest(), take('x')],
      [send('x'), rest(), hidden],
      [send('x'), take('x', { as: 'watcher' }), rest()],
      [send('x'), send('y'), rest({ dropped: 1 })],
      [hidden, { type: 'gone', receiver: 'stream' }, send('x'), rest()],
      [hidden, send('x', { keys: ['b'] }), rest()],
      [send('x', { to: [bus, 'there'] }), take('x'), rest()],
    ],
  },
  'never-twice': {
    kept: [
      [send('x'), take('x'), take('x', { receiver: 'bob' })],
      [request('x', { attempts: 2 }), take('x'), take('x')],
    ],
    broken: [
      [send('x'), take('x'), take('x')],
      [request('x', { attempts: 2 }), take('x'), take('x'), take('x')],
    ],
  },
  'senders-stay-apart': {
    kept: [
      [send('x'), take('x', { context: 'x' })],
      [join('ann'), send('x'), { type: 'closed', receiver: 'ann', context: 'x' }],
    ],
    broken: [
      [send('x'), send('y'), take('y', { context: 'x' })],
      [join('ann'), send('x', { keys: ['b'] }), { type: 'closed', receiver: 'ann', context: 'x' }],
    ],
  },
  'errors-tell-the-truth': {
    kept: [
      [request('x'), take('x', { as: 'watcher' }), settle('x', 'no-listener')],
      [request('x'), settle('x'), take('x')],
      [request('x'), { type: 'lagging', receiver: 'ann' }, settle('x'), rest(), take('x')],
    ],
    broken: [
      [request('x'), take('x'), settle('x', 'no-listener')],
      [request('x', { attempts: 2 }), settle('x', 'no-listener'), take('x', { bus: 'there' })],
      [request('x'), settle('x'), rest(), take('x')],
    ],
  },
  'waits-end': {
    kept: [
      [{ type: 'wait', wait: 'w', bus, due: 10 }, rest()],
      [{ type: 'wait', wait: 'w', bus: 'crashed', due: 9 }, rest()],
    ],
    broken: [
      [{ type: 'wait', wait: 'w', bus, due: 9 }, rest()],
      [request('x'), settle('x'), settle('x')],
    ],
  },
  'done-ends': {
    kept: [
      [ended(keys), rest(unused('b'))],
      [ended(keys), join('ann'), rest(unused('a'))],
      [ended(keys), rest(unused('a'), { isFinal: false })],
      [done(keys), rest({ running: 1 })],
    ],
    broken: [
      [ended(keys), rest(unused('a'))],
      [done(keys), rest()],
    ],
  },
  'nothing-leaks': {
    kept: [
      [rest(unused('a', 'b'), { isFinal: false })],
      [ended(null), rest({ running: 1, waits: 1 })],
      [ended(null), join('ann'), rest({ listeners: 1 })],
    ],
    broken: [
      [rest(unused('a', 'b'))],
      [rest({ held: 3 })],
      [ended(null), rest({ timers: 1 })],
      [ended(null), rest({ held: 1 })],
    ],
  },
  'in-order': {
    kept: [
      [send('x'), send('y'), take('x'), take('y')],
      [send('x'), send('y'), take('y'), take('x', { receiver: 'bob' })],
      [send('x'), send('y', { keys: ['b'] }), take('y'), take('x')],
      [send('x'), send('y', { bus: 'there', hasOneRoute: true }), take('y'), take('x')],
      [send('x', { isError: true }), send('y', { isError: true }), take('y'), take('x')],
      [send('x', { isSerial: true }), send('y'), take('y'), take('x')],
      [request('x', { attempts: 2 }), send('y'), take('y'), take('x')],
      [send('x', { bus: 'there' }), send('y', { bus: 'there' }), take('y'), take('x')],
    ],
    broken: [
      [send('x'), send('y'), take('y'), take('x')],
      [['x', 'y'].map((name) => send(name, { bus: 'there', hasOneRoute: true })), take('y'), take('x')],
    ],
  },
  'everyone-hears': {
    kept: [
      [hears('ann'), send('x'), take('x'), rest()],
      [send('x'), hears('bob'), take('x'), rest()],
      [hears('bob', { keys: ['b'] }), send('x'), take('x'), rest()],
      [hears('bob', { keys: null, pattern: { text: 'b.*', separator: '.' } }), send('x'), take('x'), rest()],
      [hears('bob'), send('x', { isError: true }), take('x'), rest()],
      [hears('bob'), send('x', { isSerial: true }), take('x'), rest()],
      [hears('bob'), send('x'), take('x'), { type: 'left', receiver: 'bob' }, rest()],
      [hears('ann'), paused, send('x'), take('x', { receiver: 'bob' }), rest()],
      [hears('ann'), send('x'), rest({ held: 1 }), take('x'), rest()],
      [hears('ann'), send('x'), unheard('x', 'refused'), rest()],
      [hears('ann'), asked(), settle('x', 'refused'), rest()],
      [hears('bob', { isBehindChart: true }), hears('ann', { keys: null }), send('x'), take('x'), rest()],
    ],
    broken: [
      [hears('ann'), hears('bob'), send('x'), take('x'), rest()],
      [hears('bob'), send('x'), take('x'), rest({ held: 1 })],
      [hears('bob', { keys: null, pattern: { text: '*', separator: '.' } }), send('x'), take('x'), rest()],
      [hears('ann'), send('x'), unheard('x', 'no-listener'), rest()],
      [hears('ann'), asked(), settle('x', 'no-listener'), rest()],
      [hears('ann'), send('x'), rest({ held: 1 }), rest({ dropped: 1 })],
      [hears('bob', { isBehindChart: true }), hears('ann'), send('x'), take('x'), rest()],
      [
        hears('bob', { bus: 'there' }),
        send('x', { to: ['there'] }),
        take('x', { bus: 'there' }),
        atRest('there'),
      ],
    ],
  },
  'no-work-for-nobody': {
    kept: [
      [asked(), gaveUp('x'), take('x')],
      [asked(), paused, rest(), take('x'), gaveUp('x')],
      [asked(), paused, rest(), settle('x', 'resolved'), take('x')],
      [asked(), paused, rest(), gaveUp('x'), take('x', { as: 'watcher' })],
      [asked(), rest(), gaveUp('x'), take('x', { bus: 'there' })],
    ],
    broken: [
      [asked(), paused, rest(), gaveUp('x'), take('x')],
      [asked(), paused, gaveUp('x'), rest(), take('x', { bus: 'there' })],
    ],
  },
};

describe.each(Object.entries(CASES))('the predicate of %s', (name, cases) => {
  it.each(cases.kept.map((trace) => [trace]))('passes right trace %#', (trace) => {
    expect(broken(trace)).toEqual([]);
  });

  it.each(cases.broken.map((trace) => [trace]))('alone fails wrong trace %#', (trace) => {
    expect(broken(trace)).toEqual([name]);
  });
});

it('finds both faults when one listener gets the broadcasts backwards and the other gets none', () => {
  const trace = [hears('ann'), hears('bob'), send('x'), send('y'), take('y'), take('x'), rest()];
  expect(broken(trace)).toEqual(['in-order', 'everyone-hears']);
});
