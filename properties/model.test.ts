import { expect, it } from 'vitest';
import { createBus } from '../src/index.js';
import { finishAfter, retry, throttle } from '../src/recipes/index.js';
import { onSetup } from './harness/on-charts.js';
import { agreesAtRandom, disagreementIn } from './harness/agreement.js';
import { replayable, seed } from './effort.js';

// Mutation testing runs this file once for each mutant that the examples miss.
const RUNS = process.env.STRYKER_MUTATOR_WORKER ? 30 : 120;

it('agrees with the model on a few random sequences', async () => {
  let runs = 0;
  await replayable(
    'model',
    agreesAtRandom(createBus, { seed, runs: RUNS }, () => runs++),
  );
  expect(runs).toBe(RUNS);
});

it('gives several shutdowns the microtasks that they take', async () => {
  const calls = [
    { op: 'listen', on: 'a', onData: { end: 'pend' } },
    { op: 'requestAll', on: 'a' },
    ...Array.from({ length: 9 }, () => ({ op: 'shutdown' })),
    { op: 'done', on: 'a' },
    { op: 'finish' },
  ];
  expect(await disagreementIn(createBus, calls)).toBeUndefined();
});

it("agrees that a key is told of its callback's failure before the request ends for the others", async () => {
  const calls = [
    { op: 'stream', on: 'c' },
    { op: 'whileActive', on: null, greets: true },
    { op: 'listen', on: 'a', onData: { end: 'reject' } },
    { op: 'requestAll', on: null },
  ];
  expect(await disagreementIn(onSetup({ machines: { key: finishAfter(2) } }), calls)).toBeUndefined();
});

it('agrees that a callback which has finished lets the next start before a later broadcast is delivered', async () => {
  const broadcast = { op: 'broadcast', on: 'a' };
  const calls = [
    { op: 'listen', on: 'a', concurrency: 1, onData: { end: 'reject' } },
    { op: 'listen', on: 'a', concurrency: 2, onData: { calls: [broadcast], end: 'reject' } },
    broadcast,
  ];
  expect(await disagreementIn(createBus, calls)).toBeUndefined();
});

it('does not take what whileActive broadcasts for the refused request that started it', async () => {
  const calls = [
    { op: 'configure', maxQueued: 1 },
    { op: 'whileActive', on: 'a', greets: true },
    { op: 'requestAll', on: 'a' },
  ];
  expect(await disagreementIn(onSetup({ machines: { key: finishAfter(2) } }), calls)).toBeUndefined();
});

it('follows a request that a limit refuses at first, and that its chart sends again', async () => {
  const calls = [
    { op: 'listen', on: null, onData: { end: 'throw' } },
    { op: 'configure', maxQueued: 1 },
    { op: 'broadcast', on: 'a', sameTick: true },
    { op: 'request', on: 'b' },
    { op: 'advance', milliseconds: 10 },
    { op: 'advance', milliseconds: 10 },
  ];
  const machines = { key: throttle(1), response: retry({ attempts: 3, delay: 5 }) };
  expect(await disagreementIn(onSetup({ machines }), calls)).toBeUndefined();
});

it('agrees that a failure after a requestAll was judged is reported, though the request is sent again', async () => {
  const calls = [
    { op: 'listen', on: 'a', onData: { end: 'throw' }, onStreamError: 'returns' },
    { op: 'listen', on: 'a', onData: { responds: {}, end: 'reject' } },
    { op: 'requestAll', on: 'a' },
    { op: 'advance', milliseconds: 100 },
  ];
  const machines = { response: retry({ attempts: 2, delay: 100 }) };
  expect(await disagreementIn(onSetup({ machines }), calls)).toBeUndefined();
});
