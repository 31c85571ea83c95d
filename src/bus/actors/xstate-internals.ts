// All that the bus assumes of XState beyond its documentation. The test of the same name pins each assumption.
import type { AnyActorRef, AnyMachineSnapshot, AnyStateNode, AnyTransitionDefinition } from 'xstate';
import { Delays } from '../support/delays.js';
import type { Clock } from '../support/timer.js';

export const nodesOf = (node: AnyStateNode): AnyStateNode[] => [
  node,
  ...Object.values(node.states).flatMap(nodesOf),
];

export const transitionsOf = (node: AnyStateNode): AnyTransitionDefinition[] =>
  [...node.transitions.values(), node.always ?? []].flat();

/** A state's actions, with those that XState adds for its delays. */
export const actionsOf = (node: AnyStateNode): unknown[] =>
  [node.entry, node.exit, ...transitionsOf(node).map(({ actions }) => actions)].flat();

/** The name in a reference to an action or guard, or else the reference itself. */
export const nameOf = (reference: unknown): unknown =>
  typeof reference === 'object' ? (reference as { type?: string }).type : reference;

/** Whether an action or guard is a function that XState only calls, unlike `assign` or `not`. */
export const isPlainFunction = (value: unknown): value is (...parameters: unknown[]) => unknown =>
  typeof value === 'function' && !('resolve' in value) && !('check' in value);

/** Whether an action is one that XState adds to start or cancel an `after` with a number for its delay. */
export function isFixedDelay(action: unknown): boolean {
  const { id, sendId = id, delay = 0 } = action as { id?: unknown; sendId?: unknown; delay?: unknown };
  return (
    typeof action === 'function' && typeof delay === 'number' && /^xstate\.after\.\d/.test(sendId as string)
  );
}

type Enqueue = (action: unknown) => void;

/** Copies an `enqueueActions`, with `change` applied to its callback and each action that it enqueues. Anything else is given back. */
export function mapEnqueued<Action>(action: Action, change: (enqueued: unknown) => unknown): Action {
  const { collect } = action as { collect?: (step: { enqueue: Enqueue }, parameters: unknown) => unknown };
  if (!collect) return action;
  const changed: typeof collect = (step, parameters) => {
    const enqueue = Object.assign((each: unknown) => step.enqueue(change(each)), step.enqueue);
    return collect({ ...step, enqueue }, parameters);
  };
  return Object.assign(() => {}, action, { collect: change(changed) });
}

/** A snapshot is a plain object whose methods read `this`, so a copy is one too. */
export const withContext = (snapshot: AnyMachineSnapshot, context: object): AnyMachineSnapshot => ({
  ...snapshot,
  context,
});

/**
 * Keeps a system's delays by actor, on the bus's clock. XState keeps them in one table, which it scans whenever any
 * actor ends. An actor whose logic has a field `delays` keeps them there.
 */
export function scheduleByActor({ system }: AnyActorRef, clock: Clock): void {
  const others = new WeakMap<object, { delays?: Delays }>();
  const keeperOf = (actor: AnyActorRef): { delays?: Delays | undefined } => {
    const { logic } = actor as unknown as { logic: object };
    if ('delays' in logic) return logic as { delays?: Delays };
    if (!others.has(actor)) others.set(actor, {});
    return others.get(actor) as object;
  };
  const scheduler: typeof system.scheduler = {
    schedule: (source, target, event, delay, id) =>
      (keeperOf(source).delays ??= new Delays(clock)).add(id ?? {}, delay, () => target.send(event)),
    cancel: (source, id) => keeperOf(source).delays?.cancel(id),
    cancelAll: (source) => keeperOf(source).delays?.cancelAll(),
  };
  Object.assign(system.scheduler, scheduler);
}

/**
 * Stops a system from listing its actors, which XState never reads. V8 keeps what was in a long-lived `Map` when it last
 * grew until a full collection, so that list would move every actor to old space.
 */
export function forgetActors({ system }: AnyActorRef): void {
  Object.assign(system, { _register: (sessionId: string) => sessionId });
}
