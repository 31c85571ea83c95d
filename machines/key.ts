/**
 * One life of a key. The bus reads its tags: `admits` takes new listeners, `delivers` passes broadcasts on,
 * `evictable` counts against `maxIdleKeys`, and `drains` closes the listeners.
 */
export const keyChart = {
  id: 'key',
  initial: 'idle',
  states: {
    idle: {
      tags: ['admits', 'evictable'],
      on: { join: 'active', done: 'draining', evict: 'done' },
    },
    active: {
      tags: ['admits', 'delivers'],
      on: { leave: { guard: 'isEmpty', target: 'idle' }, done: 'draining' },
    },
    draining: {
      tags: ['drains'],
      on: { drained: 'done' },
    },
    done: { type: 'final' },
  },
} as const;

/** What the bus adds to a key chart's context. */
export interface KeyContext {
  readonly key: string;
  /** How many listeners, streams and waits are on the key now. */
  readonly countMembers: () => number;
  /** In a chart that sees traffic, how many broadcasts it holds. */
  readonly countHeld?: () => number;
  /** In a chart that sees traffic, how many delivered broadcasts have their outcome still to come. */
  readonly countRunning?: () => number;
  /** How many broadcasts it delivered in the last `span` ms, for a span that one of its `delivered in` guards names. */
  readonly countDelivered?: (span: number) => number;
}

export interface Step {
  // Outside a bus, as under `xstate/graph`, the context is empty.
  context: Partial<KeyContext> & { dropOffer?: () => void };
  event: { type: string; reached?: number; late?: boolean; age?: number; data?: unknown; previous?: unknown };
}

const isHeard = ({ event }: Step): boolean => !!event.reached && !event.late;

export const keyImplementations = {
  actions: {
    drop: ({ context }: Step): void => context.dropOffer?.(),
  },
  guards: {
    isEmpty: ({ context }: Step): boolean => !context.countMembers?.(),
    isHolding: ({ context }: Step): boolean => !!context.countHeld?.(),
    isSettled: ({ context }: Step): boolean => !context.countRunning?.(),
    isHeard,
    // A name of its own, so that `circuitBreaker({ isFailure })` can replace it.
    isFailure: isHeard,
    isLate: ({ event }: Step): boolean => !!event.late,
    isRepeat: ({ event }: Step): boolean => 'previous' in event && Object.is(event.data, event.previous),
  },
};
