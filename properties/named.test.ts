import fc from 'fast-check';
import { it } from 'vitest';
import { createBus } from '../src/index.js';
import { isLongRun, replayable, seed } from './effort.js';
import { NAMED_PROPERTIES } from './named/index.js';

it.each(Object.entries(NAMED_PROPERTIES))('%s', (_rule, property) =>
  replayable('named', fc.assert(property(createBus), { seed, numRuns: isLongRun ? 1_000 : 100 })),
);
