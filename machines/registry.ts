import type { AnyActorRef } from 'xstate';

/**
 * The root actor of a bus. A null-key `done()` shuts it down once its children have ended, and the bus
 * starts another when it is next used.
 */
export const registryChart = {
  id: 'registry',
  initial: 'open',
  states: {
    open: {
      on: {
        spawn: { actions: 'spawnChild' },
        shutdown: [{ guard: 'isEmpty', target: 'closed' }, { target: 'closing' }],
        // A child's error ends its parent unless the parent takes it.
        'xstate.error.actor.*': {},
      },
    },
    closing: {
      on: {
        spawn: { actions: 'spawnChild', target: 'open' },
        'xstate.done.actor.*': { guard: 'isEmpty', target: 'closed' },
        'xstate.error.actor.*': [{ guard: 'isEmpty', target: 'closed' }, {}],
      },
    },
    closed: { type: 'final' },
  },
} as const;

interface Step {
  context: { countChildren?: () => number };
  event: { type: string; create?: (parent: AnyActorRef) => void };
}

export const registryImplementations = {
  actions: {
    spawnChild: ({ event, self }: Step & { self: AnyActorRef }): void => event.create?.(self),
  },
  guards: {
    isEmpty: ({ context }: Step): boolean => !context.countChildren?.(),
  },
};
