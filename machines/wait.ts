import { settlementActions } from './settlement.js';

/** One pending `waitForNewData`, `waitForNewEvent` or `broadcastAndWait`. */
export const waitChart = {
  id: 'wait',
  initial: 'pending',
  states: {
    pending: {
      entry: 'armDeadline',
      on: {
        data: { guard: 'isWanted', target: 'resolved' },
        error: { guard: 'isWanted', target: 'resolved' },
        done: { guard: 'isWanted', target: 'resolved' },
        exit: [{ guard: 'hasFailures', target: 'failed' }, { target: 'resolved' }],
        fail: 'failed',
        timeout: 'timedOut',
        abort: 'aborted',
        close: 'closed',
      },
    },
    resolved: { type: 'final', entry: 'resolve' },
    failed: { type: 'final', entry: 'reject' },
    timedOut: { type: 'final', entry: 'timeOut' },
    aborted: { type: 'final', entry: 'reject' },
    closed: { type: 'final', entry: 'reject' },
  },
} as const;

/** What the bus adds to a wait chart's context. */
export interface WaitContext {
  /** The handle's keys, or `null` for all. */
  readonly keys: readonly string[] | null;
  /** The name of the method that is waiting. */
  readonly method: string;
  /** The types of event that resolve it. */
  readonly wanted: readonly string[];
}

interface Step {
  context: Partial<WaitContext>;
  event: { type: string; reason?: unknown };
}

export const waitImplementations = {
  actions: settlementActions,
  guards: {
    isWanted: ({ context, event }: Step): boolean => context.wanted?.includes(event.type) ?? true,
    hasFailures: ({ event }: Step): boolean => event.reason !== undefined,
  },
};
