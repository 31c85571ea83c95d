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
const unused = (...names) => ({ keys: names.map((key) => ({ key, isInUse: false })) });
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
};

describe.each(Object.entries(CASES))('the predicate of %s', (name, cases) => {
  it.each(cases.kept.map((trace) => [trace]))('passes right trace %#', (trace) => {
    expect(broken(trace)).toEqual([]);
  });

  it.each(cases.broken.map((trace) => [trace]))('alone fails wrong trace %#', (trace) => {
    expect(broken(trace)).toEqual([name]);
  });
});
