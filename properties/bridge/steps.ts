import fc from 'fast-check';

export const NODES = 4;
export const PEER_TIMEOUT = 5_000;
/** The broker refuses to publish on the last. */
export const KEYS = ['a', 'b', 'secret'] as const;

/**
 * `nats` and `channel` join all the nodes. In `group`, nodes 1 and 2 are one group over NATS. In `ports`, node 0 has a
 * port to each of the others.
 */
export type Layout = 'nats' | 'group' | 'channel' | 'ports';

/** What a node's listener does. */
export type Role = 'none' | 'answers' | 'answers late' | 'throws';

export type Call = { node: number; keys: readonly string[] } & (
  { type: 'broadcast' | 'done' } | { type: 'request'; timeout?: number | undefined }
);

/**
 * How a node ends: with no word, by a call of the link's, by the end of its connection, by `close()` while the server
 * is frozen, or in `ports` as a worker that throws.
 */
export type End = 'crash' | 'close' | 'drain' | 'give up' | 'drain connection' | 'close frozen' | 'throw';

/** The last is of a member's replies, and the others are of subscriptions. */
export type Refusal = 'Permissions Violation' | 'maximum subscriptions exceeded' | 'no replies';

/** A node reads nothing for a while, and then goes on or is killed. The calls are spread over that time. */
export interface Block {
  node: number;
  time: number;
  calls: Call[];
  isKilled?: boolean;
}

export type Step =
  | Call
  /** Broadcasts of one tick, on two keys in turn. */
  | { type: 'burst'; node: number }
  /** So many messages arrive, and the rest stay on their way. */
  | { type: 'move'; count: number }
  | { type: 'pass'; time: number }
  /** Over NATS, a connection breaks, or comes back. */
  | { type: 'cut' | 'reconnect'; node: number }
  /** Over NATS, every connection breaks. After the calls, this node is back for a while before any other. */
  | ({ type: 'restart' } & Block)
  /** A member of the group loses the right to reply. It ends after the calls. */
  | { type: 'mute'; node: number; calls: Call[] }
  | { type: 'end'; node: number; how: End }
  /** A node that has ended starts again. With `blocked`, it joins and calls while that node, or itself, reads nothing. */
  | { type: 'start'; node: number; blocked?: Block | undefined }
  /** A node that has ended fails to start: the server refuses it something, or in `ports` its script does not load. */
  | { type: 'misstart'; node: number; refusal: Refusal; calls: Call[] }
  | ({ type: 'block' } & Block)
  /** A node closes its bridge and makes another after the calls, as a page does that is hidden and restored. */
  | { type: 'replace'; node: number; how: 'close' | 'drain'; calls: Call[] }
  /** In `ports`, nodes 1 and 2 get a port of their own, between calls that node 0 is too busy to relay. */
  | { type: 'shortcut'; before: Call[]; after: Call[] };

export interface Script {
  readonly layout: Layout;
  readonly roles: readonly Role[];
  readonly steps: readonly Step[];
  /** Decides the order of arrivals, and which member of a group gets an event. */
  readonly seed: number;
  /** Makes the bounds of a link so low that a few events pass them. */
  readonly isTight?: boolean;
}

const node = fc.nat(NODES - 1);
const keys = fc.constantFrom(['a'], ['a'], ['b'], ['b', 'a']);
const is = <Type extends string>(...types: Type[]): fc.Arbitrary<Type> => fc.constantFrom(...types);
const timeout = fc.constantFrom(undefined, undefined, 100, 2_000);

const call: fc.Arbitrary<Call> = fc.oneof(
  { weight: 6, arbitrary: fc.record({ type: is('broadcast'), node, keys }) },
  { weight: 6, arbitrary: fc.record({ type: is('request'), node, keys, timeout }) },
  { weight: 1, arbitrary: fc.record({ type: is('request'), node, keys: fc.constant(['secret']), timeout }) },
  { weight: 1, arbitrary: fc.record({ type: is('broadcast'), node, keys: fc.constant(['secret']) }) },
  { weight: 1, arbitrary: fc.record({ type: is('done'), node, keys }) },
);
const calls = fc.array(call, { maxLength: 5 });
const isKilled = fc.constantFrom(false, false, true);

const fault: fc.Arbitrary<Step> = fc.oneof(
  fc.record({ type: is('cut', 'reconnect'), node }),
  fc.record({ type: is('cut', 'reconnect'), node }),
  fc.record({
    type: is('end'),
    node,
    how: is('crash', 'crash', 'close', 'drain', 'give up', 'drain connection', 'close frozen', 'throw'),
  }),
  fc.record({
    type: is('start'),
    node,
    blocked: fc.option(fc.record({ node, time: fc.constantFrom(900, 7_000), calls, isKilled }), {
      nil: undefined,
    }),
  }),
  fc.record({
    type: is('misstart'),
    node,
    refusal: is('Permissions Violation', 'maximum subscriptions exceeded', 'no replies'),
    calls,
  }),
  fc.record({ type: is('block'), node, time: fc.constantFrom(900, 12_000), calls, isKilled }),
  fc.record({ type: is('replace'), node, how: is('close', 'drain'), calls }),
  fc.record({ type: is('restart'), node, time: fc.constantFrom(0, 900, 7_000), calls }),
  fc.record({ type: is('mute'), node, calls }),
  fc.record({ type: is('shortcut'), before: calls, after: calls }),
);

const step: fc.Arbitrary<Step> = fc.oneof(
  { weight: 5, arbitrary: call },
  { weight: 1, arbitrary: fc.record({ type: is('burst'), node }) },
  { weight: 2, arbitrary: fc.record({ type: is('move'), count: fc.nat(8) }) },
  { weight: 1, arbitrary: fc.record({ type: is('pass'), time: fc.constantFrom(0, 300, 1_500, 7_000) }) },
  { weight: 3, arbitrary: fault },
);

export const scriptsOn = (layout: Layout): fc.Arbitrary<Script> =>
  fc.record({
    layout: fc.constant(layout),
    roles: fc.array(is('none', 'answers', 'answers late', 'throws'), { minLength: NODES, maxLength: NODES }),
    steps: fc.array(step, { maxLength: 25, size: 'max' }),
    seed: fc.nat(),
    isTight: fc.constantFrom(false, false, false, true),
  });
