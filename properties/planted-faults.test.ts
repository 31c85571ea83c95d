import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { createBus } from '../src/index.js';
import { agreesAtRandom } from './harness/agreement.js';
import { NAMED_PROPERTIES } from './named/index.js';

/** Makes buses whose handles have some methods replaced. `fault` gets the true bus, handle and key. */
const plant = (fault) => (options) => {
  const bus = createBus(options);
  const faulty = (...key) => {
    const handle = bus(...key);
    const methods = Object.keys(fault).map((name) => [
      name,
      fault[name]({ bus, handle, key: key[0] ?? null }, handle[name].bind(handle)),
    ]);
    return Object.assign(handle, Object.fromEntries(methods));
  };
  return Object.assign(faulty, bus);
};

// The first four differences of the Dart package's code from its documentation.
const FAULTS = {
  'wait-for-exit': {
    broadcastAndWait:
      ({ handle }, real) =>
      (data, options) => {
        real(data, options).catch(() => {});
        return Promise.resolve(handle);
      },
  },
  'key-isolation': {
    waitForNewData:
      ({ bus }) =>
      (options) =>
        bus().waitForNewData(options),
    waitForNewEvent:
      ({ bus }) =>
      (options) =>
        bus().waitForNewEvent(options),
  },
  'responses-correlate': {
    waitForResponse:
      ({ bus, key }) =>
      (options) =>
        bus(key).waitForResponse(options),
  },
  'done-is-local': {
    listen:
      ({ bus, handle, key }, real) =>
      (onData, options) => {
        if (key !== null) return real(onData, options);
        const close = () => {
          handle.dispose();
          return options?.onDone?.();
        };
        bus()
          .waitForNewEvent({ events: ['done'] })
          .then(close)
          .catch(() => {});
        return real(onData, options);
      },
  },
};

describe.each(Object.entries(FAULTS))('a planted fault against %s', (rule, fault) => {
  it('fails the property of that name', async () => {
    const { failed, errorInstance } = await fc.check(NAMED_PROPERTIES[rule](plant(fault)), { seed: 1 });
    expect([failed, errorInstance.name]).toEqual([true, 'AssertionError']);
  });

  it('departs from the model, in a sequence of a few readable calls', async () => {
    const { message } = await agreesAtRandom(plant(fault), { seed: 1, runs: 500 }).catch((error) => error);
    expect(message).toMatch(/after:\n( {2}.+\n){1,6}(.+ is broken: .+\n)*specified: .+\nobserved: .+$/);
    expect(message).toMatch(new RegExp(`\\.(${Object.keys(fault).join('|')})\\(`));
  });
});

it('passes the same wrapping with no fault in it', async () => {
  await agreesAtRandom(plant({ listen: (_, real) => real }), { seed: 1, runs: 20 });
});
