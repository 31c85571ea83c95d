import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const WARM_UP_MS = 300;
const SAMPLE_MS = 100;
const SAMPLES = 7;

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

// Processor time, since on shared cores the clock also counts other programs.
function processorNanoseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) * 1000;
}

async function sample(round, milliseconds) {
  const [start, end] = [processorNanoseconds(), performance.now() + milliseconds];
  let operations = 0;
  while (performance.now() < end) operations += await round();
  return (processorNanoseconds() - start) / operations;
}

/** The median nanoseconds for one operation. `round` does some and returns how many. */
export async function nanosecondsEach(round, warmUp = WARM_UP_MS) {
  await sample(round, warmUp);
  const samples = [];
  while (samples.length < SAMPLES) samples.push(await sample(round, SAMPLE_MS));
  return median(samples);
}

export function expectCount(what, actual, expected) {
  if (actual !== expected) throw new Error(`Counted ${actual} ${what}, not ${expected}.`);
}

export async function heapBytes() {
  await new Promise(setImmediate);
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** Runs one of this folder's scripts in its own process, and returns the JSON that it prints. */
export function inProcess(script, parameters, flags = []) {
  const path = fileURLToPath(new URL(script, import.meta.url));
  const command = ['--expose-gc', ...flags, path, ...parameters.map(String)];
  return JSON.parse(execFileSync(process.execPath, command, { encoding: 'utf8' }));
}
