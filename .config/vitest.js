import { defineConfig } from 'vitest/config';
import { ON_REAL_PARTS } from './vitest.integration.js';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'properties/**/*.test.ts'],
    exclude: ON_REAL_PARTS,
    testTimeout: 60_000,
    // By default one core is left free, which on two cores doubles the time.
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
  },
});
