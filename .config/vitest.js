import { defineConfig } from 'vitest/config';
import { ON_REAL_PARTS } from './vitest.integration.js';

/** These use the default bus, change globals, reload modules or count the heap's objects. */
const ISOLATED = [
  'test/bus/{default-bus,handle,loading,memory,platform}.test.ts',
  'test/bus/{members/interop,members/protocols,waits/shutdown}.test.ts',
  'test/{package,react,vue}/*.test.ts',
  'test/inspect/reporter.test.ts',
  'properties/memory/*.test.ts',
];

const project = (test) => ({ test: { testTimeout: 60_000, execArgv: ['--expose-gc'], ...test } });

export default defineConfig({
  test: {
    // By default one core is left free, which on two cores doubles the time.
    maxWorkers: '100%',
    projects: [
      // Loading and warming the bus again for each file would nearly double the time.
      project({
        name: 'shared',
        include: ['test/**/*.test.ts', 'properties/**/*.test.ts'],
        exclude: [...ON_REAL_PARTS, ...ISOLATED],
        isolate: false,
      }),
      project({ name: 'isolated', include: ISOLATED, exclude: ON_REAL_PARTS }),
    ],
  },
});
