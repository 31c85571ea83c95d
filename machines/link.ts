import { createMachine, type AnyStateMachine } from 'xstate';

/**
 * One `bridge()` call. The bridge reads its tags: `carries` takes the bus's broadcasts and the transport's
 * messages, and `sends` passes messages to the transport. Without `sends` they are held, except that `replies`
 * lets responses through.
 */
export const linkChart = {
  id: 'link',
  initial: 'connecting',
  states: {
    connecting: {
      tags: ['carries'],
      on: { connect: 'greeting', drain: 'closing', close: 'closing', end: 'closed' },
    },
    greeting: {
      tags: ['carries'],
      entry: ['greet', 'armDeadline'],
      exit: 'cancelDeadline',
      on: {
        count: { guard: 'hasAllPeers', target: 'open' },
        timeout: 'open',
        disconnect: 'interrupted',
        drain: [{ guard: 'isBusy', target: 'draining' }, { target: 'closing' }],
        close: 'closing',
        end: 'closed',
      },
    },
    open: {
      tags: ['carries', 'sends'],
      on: {
        disconnect: 'interrupted',
        desert: 'deserted',
        drain: 'draining',
        close: 'flushing',
        end: 'closed',
      },
    },
    deserted: {
      tags: ['carries', 'replies'],
      on: {
        count: { guard: 'hasAllPeers', target: 'open' },
        drain: 'closing',
        close: 'closing',
        end: 'closed',
      },
    },
    interrupted: {
      tags: ['carries'],
      entry: 'losePeers',
      on: { connect: 'greeting', drain: 'closing', close: 'closing', end: 'closed' },
    },
    draining: {
      tags: ['carries'],
      entry: 'stopTaking',
      initial: 'online',
      // An outage does not cut its work short.
      states: {
        online: {
          tags: ['sends'],
          on: { disconnect: 'offline', idle: '#link.flushing', close: '#link.flushing' },
        },
        offline: { entry: 'losePeers', on: { connect: 'returning' } },
        returning: {
          entry: ['greet', 'armDeadline'],
          exit: 'cancelDeadline',
          on: { count: { guard: 'hasAllPeers', target: 'online' }, timeout: 'online', disconnect: 'offline' },
        },
      },
      on: { idle: 'closing', close: 'closing', end: 'closed' },
    },
    flushing: {
      tags: ['sends'],
      entry: 'drain',
      on: { drained: 'closed', end: 'closed' },
    },
    closing: {
      entry: 'drain',
      on: { drained: 'closed', end: 'closed' },
    },
    closed: { type: 'final' },
  },
} as const;

/** The bridge's side of a link, which the chart acts on. */
export interface LinkWork {
  /** Tells the peers that this side is here. */
  greet(): void;
  /** Bounds the wait for the peers that were there before an interruption. */
  armDeadline(): void;
  cancelDeadline(): void;
  /** Gives up the requests that are under way. */
  losePeers(): void;
  /** Sends `drained` once the broadcasts made so far have had their turn. */
  drain(): void;
  /** Takes no new events, and sends `idle` once those that it has taken are finished and answered. */
  stopTaking(): void;
  hasAllPeers(): boolean;
  /** Whether an event that it has taken is unfinished or unanswered. */
  isBusy(): boolean;
}

interface Step {
  // Outside a bridge, as under `xstate/graph`, the context is empty.
  context: { work?: LinkWork };
}

const linkImplementations = {
  actions: {
    greet: ({ context }: Step): void => context.work?.greet(),
    armDeadline: ({ context }: Step): void => context.work?.armDeadline(),
    cancelDeadline: ({ context }: Step): void => context.work?.cancelDeadline(),
    losePeers: ({ context }: Step): void => context.work?.losePeers(),
    drain: ({ context }: Step): void => context.work?.drain(),
    stopTaking: ({ context }: Step): void => context.work?.stopTaking(),
  },
  guards: {
    hasAllPeers: ({ context }: Step): boolean => context.work?.hasAllPeers() ?? true,
    isBusy: ({ context }: Step): boolean => context.work?.isBusy() ?? false,
  },
};

/**
 * The machine that runs for each bridge.
 * @example createActor(linkMachine).start().send({ type: 'connect' });
 */
export const linkMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  linkChart as never,
  linkImplementations,
);
