import { settlementActions, type Step as SettlementStep } from './settlement.js';

/** One pending `request` or `waitForResponse`. */
export const responseChart = {
  id: 'response',
  initial: 'pending',
  states: {
    pending: {
      entry: 'armDeadline',
      on: {
        respond: [{ guard: 'isErrorToRequest', target: 'failed' }, { target: 'answered' }],
        unheard: 'failed',
        fail: 'failed',
        timeout: 'timedOut',
        abort: 'aborted',
        close: 'closed',
      },
    },
    answered: { type: 'final', entry: 'resolve' },
    failed: { type: 'final', entry: 'reject' },
    timedOut: { type: 'final', entry: 'timeOut' },
    aborted: { type: 'final', entry: 'reject' },
    closed: { type: 'final', entry: 'reject' },
  },
} as const;

/** What the bus adds to a response chart's context. */
export interface ResponseContext {
  /** The handle's keys, or `null` for all. */
  readonly keys: readonly string[] | null;
  readonly method: 'request' | 'waitForResponse';
}

export interface Step {
  context: Partial<ResponseContext>;
  event: { type: string; isError?: boolean; reason?: unknown; verdict?: string };
}

const isErrorToRequest = ({ context, event }: Step): boolean =>
  event.isError === true && context.method === 'request';

/** Whether an event says that an attempt has failed, other than by a newer broadcast taking its place. */
export const isFailedAttempt = (step: Step): boolean =>
  step.event.type === 'respond' ? isErrorToRequest(step) : step.event.verdict !== 'replaced';

export const responseImplementations = {
  actions: {
    ...settlementActions,
    resend: ({ context }: SettlementStep): void => context.settlement?.resend?.(),
  },
  guards: {
    isErrorToRequest,
    // Data that failed a schema would fail it again.
    isRetryable: (step: Step): boolean =>
      isFailedAttempt(step) && (step.event.reason as Error | undefined)?.name !== 'QuickListenerSchemaError',
  },
};
