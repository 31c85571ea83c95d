import { defineConfig } from 'vitest/config';

/**
 * Besides `test/integration/`: the command line as a process, whole runs of `check`, Mermaid's own parser,
 * and the tools that compile and weigh the built package.
 */
export const ON_REAL_PARTS = [
  'test/integration/**/*.test.ts',
  'test/cli/{main,check,drawing-charts}.test.ts',
  'test/check/*.test.ts',
  'test/diagram/mermaid.test.ts',
  'test/package/{release,samples,size}.test.ts',
];

export default defineConfig({
  test: {
    include: ON_REAL_PARTS,
    testTimeout: 180_000,
    hookTimeout: 300_000,
    // Browsers, brokers and installs would starve each other on a small machine.
    fileParallelism: false,
  },
});
