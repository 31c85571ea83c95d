import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** The first is slow, and the second resets the modules that the others share. */
const LAST = ['properties/model.test.ts', 'test/bus/loading.test.ts'];

/** A mutant's run ends at its first failure, and neighbouring mutants tend to fail the same file. */
class LastFailureFirst extends BaseSequencer {
  sort(files) {
    const rank = ({ moduleId }) => {
      const path = moduleId.slice(this.ctx.config.root.length + 1);
      return LAST.indexOf(path) + 1 || (this.ctx.cache.getFileTestResults(`:${path}`)?.failed ? -1 : 0);
    };
    return files.toSorted(
      (one, other) => rank(one) - rank(other) || one.moduleId.localeCompare(other.moduleId),
    );
  }
}

export default defineConfig({
  test: {
    include: [
      'test/{bus,machines}/**/*.test.ts',
      'test/spec/found-by-properties.test.ts',
      'properties/model.test.ts',
    ],
    // It forces a collection, which Stryker's workers cannot do.
    exclude: ['test/bus/memory.test.ts'],
    setupFiles: ['.config/mutate-setup.js'],
    // Loading the bus again for each file would take most of the time.
    isolate: false,
    sequence: { sequencer: LastFailureFirst },
  },
});
