import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { keyChart, waitChart } from '../../machines/index.js';
import { createBus, QuickListenerNoListenerError } from '../../src/index.js';
import { disagreementIn } from '../harness/agreement.js';
import { Driver } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import { anyPhrase } from '../programs/phrases.js';
import { anyCall } from '../programs/generators.js';
import { violations } from './predicates.js';
import { Recording } from './recording.js';

const contexts = new AsyncLocalStorage();
const PROGRAMS = [
  ...fc.sample(fc.array(anyCall(), { minLength: 20, maxLength: 30 }), { seed: 1, numRuns: 25 }),
  ...fc.sample(anyPhrase(), { seed: 1, numRuns: 12 }).map((calls) => [...calls, { op: 'finish' }]),
  // Few random programs leave a wait alone until its deadline.
  [
    { op: 'waitForNewData', on: 'a', timeout: 10 },
    { op: 'advance', milliseconds: 20 },
  ],
];

/** The guarantees that buses break in random programs. No model takes part. */
async function brokenBy(makeBus) {
  const broken = new Set();
  for (const calls of PROGRAMS) {
    const recording = new Recording({ now: () => driver.clock.now(), contexts });
    const driver = new Driver(
      (options) => recording.watch('bus', makeBus, { ...options, maxIdleKeys: 0 }).bus,
    );
    for (const call of calls) {
      void driver.perform(call);
      if (call.sameTick) continue;
      do await runMicrotasks(() => recording.trace.length);
      while (driver.continueCallback());
      recording.rest({ isFinal: driver.clock.timers.size === 0 });
    }
    for (const name of violations(recording.trace).keys()) broken.add(name);
  }
  return [...broken];
}

const withOptions = (faulty) => (options) => createBus({ ...options, ...faulty });

const withState = (kind, chart, name, changes) =>
  withOptions({
    machines: {
      [kind]: { ...chart, states: { ...chart.states, [name]: { ...chart.states[name], ...changes } } },
    },
  });

const withMethod = (name, fault) => (options) => {
  const bus = createBus(options);
  const faulty = (...key) => {
    const handle = bus(...key);
    const method = fault(handle[name].bind(handle));
    return new Proxy(handle, { get: (target, field) => (field === name ? method : target[field]) });
  };
  return Object.assign(faulty, bus);
};

it('finds nothing on a bus with no fault', async () => {
  expect(await brokenBy(withMethod('listen', (real) => real))).toEqual([]);
});

describe('accounted-for', () => {
  it('fails on a bus that does not report what nobody took', async () => {
    expect(await brokenBy(withOptions({ onUnheard() {} }))).toEqual(['accounted-for']);
  });
});

describe('never-twice', () => {
  it('fails on a bus that adds each listener twice', async () => {
    const twice = (real) => (onData, options) => real(onData, options) && real(onData, options);
    expect(await brokenBy(withMethod('listen', twice))).toEqual(['never-twice']);
  });
});

describe('senders-stay-apart', () => {
  it('fails on a bus that delivers a burst in the context of its first sender', async () => {
    const captureContext = () => (task) => task();
    expect(await brokenBy(withOptions({ captureContext }))).toEqual(['senders-stay-apart']);
  });
});

describe('errors-tell-the-truth', () => {
  it('fails on a bus that blames each failed request on a missing listener', async () => {
    const blaming = (real) => (data) =>
      real(data).catch(() => Promise.reject(new QuickListenerNoListenerError('It reached no listener.')));
    expect(await brokenBy(withMethod('request', blaming))).toContain('errors-tell-the-truth');
  });
});

describe('waits-end', () => {
  it('fails on a bus that arms no deadline', async () => {
    expect(await brokenBy(withState('wait', waitChart, 'pending', { entry: [] }))).toEqual(['waits-end']);
  });
});

describe('done-ends', () => {
  it('fails on a bus whose keys drain for ever', async () => {
    const stuck = withState('key', keyChart, 'draining', { on: { drained: {} } });
    expect(await brokenBy(stuck)).toContain('done-ends');
  });
});

describe('nothing-leaks', () => {
  it('fails on a bus that evicts no key', async () => {
    expect(await brokenBy(withState('key', keyChart, 'idle', { tags: ['admits'] }))).toEqual([
      'nothing-leaks',
    ]);
  });
});

describe('in-order', () => {
  it('fails on a bus that gives a listener each burst backwards', async () => {
    const backwards = (real) => (onData, options) => {
      if (!onData || options.once || options.concurrency) return real(onData, options);
      const burst = [];
      const collect = (...parameters) => {
        burst.push([AsyncLocalStorage.snapshot(), parameters]);
        return Promise.resolve().then(() => {
          const [inContext, newest] = burst.pop();
          return inContext(onData, ...newest);
        });
      };
      return real(collect, options);
    };
    expect(await brokenBy(withMethod('listen', backwards))).toContain('in-order');
  });
});

describe('everyone-hears', () => {
  const firstOnly = withMethod('listen', (real) => (onData, options) => {
    const isFirst = (_data, { id, keys }) => keys === null || lastIds.get(keys) !== id;
    const noting = (data, respond, event) => {
      if (event.keys) lastIds.set(event.keys, event.id);
      return onData(data, respond, event);
    };
    return real(onData && noting, { where: isFirst, ...options });
  });
  const lastIds = new WeakMap();

  it('fails on a bus that gives data only to the first of its listeners', async () => {
    expect(await brokenBy(firstOnly)).toEqual(['everyone-hears']);
  });

  it('is judged although the model has disagreed with the bus long before', async () => {
    const miscounting = (options) => {
      const bus = firstOnly(options);
      const { stats } = bus;
      return Object.assign(bus, { stats: (...key) => ({ ...stats(...key), dropped: 1 + stats().dropped }) });
    };
    const calls = [
      { op: 'stats', key: 'a' },
      { op: 'listen', on: 'a' },
      { op: 'listen', on: 'a' },
      { op: 'broadcast', on: 'a' },
    ];
    const { message } = await disagreementIn(miscounting, calls);
    expect(message).toMatch(/^everyone-hears is broken: listener 2 .*\nspecified: stats\(key\)/);
  });
});

describe('no-work-for-nobody', () => {
  it('fails on a bus whose backlogs are not told that a caller has aborted', async () => {
    const racing =
      (real) =>
      (data, { signal, ...options }) => {
        if (!signal || signal.aborted) return real(data, { signal, ...options });
        return new Promise((resolve, reject) => {
          signal.addEventListener('abort', () => reject(signal.reason));
          real(data, options).then(resolve, reject);
        });
      };
    expect(await brokenBy(withMethod('request', racing))).toContain('no-work-for-nobody');
  });
});
