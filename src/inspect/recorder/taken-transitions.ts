import type { AnyActorRef } from 'xstate';

/**
 * Calls back with the transitions that any actor of a system takes, and returns the cancellation. Only XState knows
 * which of several guarded transitions a step took, and which states it passed through. It says so in `_transitions`,
 * which is undocumented: this is the one place that reads it, and a test of the same name pins it.
 */
export function onTransitions(
  { system }: AnyActorRef,
  reaction: (actor: object, transitions: readonly object[]) => void,
): () => void {
  const subscription = system.inspect((seen) => {
    if (seen.type === '@xstate.microstep') reaction(seen.actorRef, seen._transitions ?? []);
  });
  return () => subscription.unsubscribe();
}
