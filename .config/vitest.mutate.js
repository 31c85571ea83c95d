import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'test/{bus,machines}/**/*.test.ts',
      'test/spec/found-by-properties.test.ts',
      'properties/model.test.ts',
    ],
    // It forces a collection, which Stryker's workers cannot do.
    exclude: ['test/bus/memory.test.ts'],
    testTimeout: 60_000,
  },
});
