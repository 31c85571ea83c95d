import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/integration/**/*.test.ts'],
    testTimeout: 180_000,
    hookTimeout: 300_000,
    // Browsers, brokers and installs would starve each other on a small machine.
    fileParallelism: false,
  },
});
