import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'properties/**/*.test.ts'],
    exclude: ['test/integration/**'],
    testTimeout: 60_000,
    execArgv: ['--expose-gc'],
  },
});
