import { createMachine, type AnyStateMachine } from 'xstate';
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

interface Step {
  context: Partial<ResponseContext>;
  event: { type: string; isError?: boolean };
}

export const responseImplementations = {
  actions: {
    ...settlementActions,
    resend: ({ context }: SettlementStep): void => context.settlement?.resend?.(),
  },
  guards: {
    isErrorToRequest: ({ context, event }: Step): boolean =>
      event.isError === true && context.method === 'request',
  },
};

/**
 * The machine that a bus runs for each pending response.
 * @example createActor(responseMachine).start().send({ type: 'respond', value: 42 });
 */
export const responseMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  responseChart as never,
  responseImplementations,
);
