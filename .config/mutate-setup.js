import { beforeEach, expect, vi } from 'vitest';

/** These would be most of each surviving mutant's time. Leaving them out can only lower the score. */
const OF_VOLUME = /very many|very long|heap flat|100,000|thousands of|a long backlog|at the default limit/;
const SLOW_FILES = /model|step-cache/;

beforeEach(({ task, skip }) => skip(OF_VOLUME.test(task.name)));

// Many mutants leave a promise pending for ever, and an example takes milliseconds.
vi.setConfig({ testTimeout: SLOW_FILES.test(expect.getState().testPath) ? 60_000 : 3000 });
