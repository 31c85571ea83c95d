/** The rules that have a say only on a user's chart that sees traffic or resends. */
export const TRAFFIC_RULES = ['charts-see-traffic', 'charts-hold', 'late-outcomes', 'resend'] as const;

/** The rules of `docs/spec.md` that the reference model states. */
export const RULES = [
  'key-forms',
  'keys-are-opaque',
  'handles-are-free',
  'null-key-fan-out',
  'key-isolation',
  'exactly-once',
  'async-delivery',
  'fifo',
  'audience',
  'payload-untouched',
  'errors-route',
  'explicit-kind',
  'type-mismatch-gives-null',
  'once',
  'failure-isolation',
  'wait-for-exit',
  'sender-context',
  'unheard',
  'passive',
  'events-are-not-read-back',
  'next-data',
  'next-event',
  'respond',
  'responses-correlate',
  'request-fails-fast',
  'asker-has-gone',
  'timeouts-resolve',
  'abort',
  'settle-once',
  'lifecycle',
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
