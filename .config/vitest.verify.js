import { randomInt } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['properties/**/*.test.ts'],
    env: { VERIFY: '1', SEED: process.env.SEED ?? String(randomInt(2 ** 30)) },
    testTimeout: 1_800_000,
    maxWorkers: availableParallelism(),
    // Each sequence makes a bus and drops it, so a larger nursery saves much collecting.
    execArgv: ['--max-semi-space-size=64'],
    reporters: ['verbose'],
  },
});
