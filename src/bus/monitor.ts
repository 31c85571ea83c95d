import type { AnyEventObject, Subscription } from 'xstate';
import type { Core } from './parts.js';
import { attempt } from './support/tasks.js';
import type { BusEvent } from './api/event.js';
import type { Child } from './actors/registry.js';

/** Something that just happened on a bus. */
export type Note =
  | { type: 'spawn'; child: Child }
  /** An actor started, took an event (`cause`), ended or crashed. Its state may be the same as before. */
  | { type: 'step'; child: Child; cause?: AnyEventObject | undefined }
  | { type: 'broadcast' | 'mismatch' | 'dropped'; event: BusEvent }
  | { type: 'delivered'; event: BusEvent; reached: number }
  | { type: 'response'; event: BusEvent; value: unknown; isError: boolean }
  /** A callback or check failed, whoever is told of it. */
  | { type: 'failure'; error: unknown; event: BusEvent }
  /** A failure went to `onUnhandledError`. */
  | { type: 'unhandled'; error: unknown; event: BusEvent | undefined };

/** Returns a function that attaches an observer to the bus, and that in turn returns its detaching. */
export function createObserve(core: Core): (observer: (note: Note) => unknown) => () => void {
  const observers = new Set<(note: Note) => unknown>();
  const causes = new WeakMap<object, AnyEventObject>();
  let inspection: Subscription | undefined;

  // Only XState knows which event a step took, since delayed events do not pass through the bus.
  const followCauses = (): void => {
    inspection = core.registry.root?.actor.system.inspect((seen) => {
      if (seen.type === '@xstate.microstep') causes.set(seen.actorRef, seen.event);
    });
  };
  const tap = (note: Note): void => {
    if (note.type === 'spawn' && note.child === core.registry.root) followCauses();
    if (note.type === 'step') note.cause = causes.get(note.child.actor);
    // A failing observer must not change what the bus does.
    for (const observer of observers) {
      attempt(
        () => observer(note),
        () => {},
      );
    }
  };

  return (observer) => {
    if (observers.size === 0) followCauses();
    observers.add(observer);
    core.tap = tap;
    return () => {
      observers.delete(observer);
      if (observers.size > 0) return;
      inspection?.unsubscribe();
      core.tap = undefined;
    };
  };
}
