import { createMachine, type AnyStateMachine } from 'xstate';

/** One `work()` call on a durable key. The worker asks the server for events only in a state with the tag `pulls`. */
export const workerChart = {
  id: 'worker',
  initial: 'starting',
  states: {
    starting: {
      on: { ready: 'working', drain: 'closed', end: 'closed' },
    },
    working: {
      tags: ['pulls'],
      entry: 'pull',
      on: { interrupt: 'interrupted', drain: 'draining', end: 'closing' },
    },
    interrupted: {
      entry: 'checkServer',
      on: { resume: 'working', drain: 'draining', end: 'closing' },
    },
    draining: {
      entry: 'stopTaking',
      on: { idle: 'closing', timeout: 'closing', end: 'closing' },
    },
    closing: {
      entry: 'handBack',
      on: { flushed: 'closed' },
    },
    closed: { type: 'final' },
  },
} as const;

/** The store's side of a worker, which the chart acts on. */
export interface WorkerActions {
  /** Asks the server for as many events as there are free places. */
  pull(): void;
  /** Sends `resume` once the server answers for the group again, or `end` if the group is gone. */
  checkServer(): void;
  /** Takes no new events, and sends `idle` once those that it has taken are finished. */
  stopTaking(): void;
  /** Returns unfinished events to the server, and sends `flushed` once all acknowledgements have left. */
  handBack(): void;
}

interface Step {
  // Outside a store, as under `xstate/graph`, the context is empty.
  context: { work?: WorkerActions };
}

const workerImplementations = {
  actions: {
    pull: ({ context }: Step): void => context.work?.pull(),
    checkServer: ({ context }: Step): void => context.work?.checkServer(),
    stopTaking: ({ context }: Step): void => context.work?.stopTaking(),
    handBack: ({ context }: Step): void => context.work?.handBack(),
  },
};

/**
 * The machine that runs for each worker on a durable key.
 * @example createActor(workerMachine).start().send({ type: 'ready' });
 */
export const workerMachine: AnyStateMachine = /* @__PURE__ */ createMachine(
  workerChart as never,
  workerImplementations,
);
