import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { keyChart, waitChart } from '../../machines/index.js';
import { createBus, QuickListenerNoListenerError } from '../../src/index.js';
import { Driver } from '../harness/driver.js';
import { runMicrotasks } from '../harness/microtasks.js';
import { anyCall } from '../programs/generators.js';
import { violations } from './predicates.js';
import { Recording } from './recording.js';

const contexts = new AsyncLocalStorage();
const PROGRAMS = [
  ...fc.sample(fc.array(anyCall(), { minLength: 20, maxLength: 30 }), { seed: 1, numRuns: 25 }),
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
