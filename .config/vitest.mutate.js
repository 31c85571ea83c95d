import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: [
      'test/*.test.ts',
      'test/charts/*.test.ts',
      'test/spec/found-by-properties.test.ts',
      'properties/model.test.ts',
    ],
    // These run the built package or force a collection, which Stryker's workers cannot do.
    exclude: ['test/{start,types,size,memory}.test.ts'],
    testTimeout: 60_000,
  },
});
