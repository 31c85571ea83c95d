import { deferred, settle, setUp } from '../../harness.js';

/** A bus with these policies on the keys `api.*`, and the handle of one of those keys. */
export function setUpPolicies(list, options = {}) {
  const world = setUp({ policies: { 'api.*': list }, ...options });
  const calls = [];
  return {
    ...world,
    handle: world.bus('api.a'),
    states: (key = 'api.a') => world.bus.policies(key).map(({ state }) => state),
    /** Each call of `slowly` that has begun, with the functions that end it. */
    calls,
    slowly: (data, respond) => {
      const call = { data, respond, ...deferred() };
      calls.push(call);
      return call.promise;
    },
    pass: async (milliseconds) => {
      await settle();
      for (let passed = 0; passed < milliseconds; passed++) {
        world.clock.increment(1);
        await settle();
      }
    },
  };
}
