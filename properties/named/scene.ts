import fc, { type Arbitrary } from 'fast-check';
import type { Address } from '../programs/calls.js';
import type { BusFactory } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import type { RuleName } from '../rules.js';
import { SimulatedClock } from '../harness/simulated-clock.js';

/** Properties by the rule that each states. They use no model: each is a few lines on a real bus. */
export type NamedProperties = Partial<
  Record<RuleName, (createBus: BusFactory) => fc.IAsyncPropertyWithHooks<never>>
>;

export const key = fc.constantFrom('a', 'b', 'c', '', '*', '__proto__');
export const keyList = fc.array(key, { minLength: 1, maxLength: 4 });
export const address: Arbitrary<Address> = fc.oneof(key, keyList, fc.constant(null));

export const keysOf = (on: Address): readonly string[] => (typeof on === 'string' ? [on] : (on ?? []));

export const meet = (first: Address, second: Address): boolean =>
  first === null || second === null || keysOf(first).some((each) => keysOf(second).includes(each));

export interface Scene {
  bus: ReturnType<BusFactory>;
  clock: SimulatedClock;
  scheduler: fc.Scheduler;
  /** What reached `onUnhandledError`. */
  unhandled: unknown[];
}

/** States something that holds on a fresh bus for all generated values, in any order of the scheduled tasks. */
export function forAll<Values extends object>(
  arbitraries: { [Name in keyof Values]: Arbitrary<Values[Name]> },
  holds: (values: Values, scene: Scene) => Promise<void>,
): (createBus: BusFactory) => fc.IAsyncPropertyWithHooks<never> {
  return (createBus) =>
    fc.asyncProperty(fc.record(arbitraries), fc.scheduler(), (values, scheduler) => {
      const clock = new SimulatedClock();
      const unhandled: unknown[] = [];
      const bus = createBus({ clock, onUnhandledError: (error) => unhandled.push(error) });
      return holds(values as Values, { bus, clock, scheduler, unhandled });
    }) as never;
}

/** How a promise stands once microtasks have run: its value, the name of its error, or `'pending'`. */
export function follow(promise: Promise<unknown>): () => Promise<unknown> {
  let standing: unknown = 'pending';
  promise.then(
    (value) => (standing = value),
    (error: Error) => (standing = error.name),
  );
  return async () => {
    await runMicrotasks();
    return standing;
  };
}
