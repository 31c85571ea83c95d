/** The rules that have a say only on a user's chart that sees traffic or resends. */
export const TRAFFIC_RULES = ['charts-see-traffic', 'charts-hold', 'late-outcomes', 'resend'] as const;

/** The rules that have a say only under policies, or under a chart that counts or is offered broadcasts. */
export const POLICY_RULES = [
  'policies-come-first',
  'policies-come-and-go',
  'policies-hear-outcomes',
  'refusals-are-told',
  'charts-see-offers',
  'counting-guards',
] as const;

/** The rules of the model that no one chart can depart from, and that `check` therefore does not list. */
export const UNLISTED_RULES = [
  'flush',
  'schemas-guard-the-door',
  'machines-for',
  'no-work-for-nobody',
  ...POLICY_RULES,
] as const;

/** The other rules of `docs/spec.md` that the reference model states. */
export const RULES = [
  'key-forms',
  'keys-are-opaque',
  'handles-are-free',
  'null-key-fan-out',
  'key-isolation',
  'patterns',
  'exactly-once',
  'async-delivery',
  'fifo',
  'priority',
  'audience',
  'payload-untouched',
  'errors-route',
  'explicit-kind',
  'type-mismatch-gives-null',
  'once',
  'failure-isolation',
  'wait-for-exit',
  'serial',
  'retained',
  'concurrency',
  'sender-context',
  'unheard',
  'passive',
  'events-are-not-read-back',
  'next-data',
  'next-event',
  'respond',
  'responses-correlate',
  'request-fails-fast',
  'all-responses',
  'asker-has-gone',
  'timeouts-resolve',
  'abort',
  'settle-once',
  'lifecycle',
  'while-active',
  'key-stats',
  'done-drains',
  'done-removes-keys',
  'done-is-local',
  'done-never-deadlocks',
  'done-settles-waits',
  'keys-return',
  'dispose-is-local',
  'settled',
  'shutdown',
  'nothing-lingers',
  'pause-buffers',
  'iteration',
  'stream-timeout',
  'add-stream',
  'bounded-queue',
  'bounded-cascade',
  'bounded-backlog',
  'bounded-idle-keys',
  ...TRAFFIC_RULES,
] as const;

/**
 * The name of a rule of the specification.
 * @example const changes: RuleName[] = ['lifecycle'];
 */
export type RuleName = (typeof RULES)[number];

/** A rule that the model can apply. */
export type ModelRule = RuleName | (typeof UNLISTED_RULES)[number];
