import { createMachine, type AnyStateMachine } from 'xstate';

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
}

export interface Step {
  // Outside a bus, as under `xstate/graph`, the context is empty.
  context: Partial<KeyContext>;
  event: { type: string; reached?: number };
}

export const keyImplementations = {
  guards: {
    isEmpty: ({ context }: Step): boolean => !context.countMembers?.(),
    isHolding: ({ context }: Step): boolean => !!context.countHeld?.(),
    isSettled: ({ context }: Step): boolean => !context.countRunning?.(),
    isHeard: ({ event }: Step): boolean => !!event.reached,
  },
};

/**
 * The machine that a bus runs for each key.
 * @example createActor(keyMachine).start().send({ type: 'join' });
 */
export const keyMachine: AnyStateMachine = /* @__PURE__ */ createMachine(keyChart, keyImplementations);
