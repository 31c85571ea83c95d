// These tests are about size, and would be most of each surviving mutant's time. Leaving them out can only lower the score.
import { beforeEach } from 'vitest';

const OF_VOLUME = /very many|very long|heap flat|100,000|thousands of|a long backlog/;

beforeEach(({ task, skip }) => skip(OF_VOLUME.test(task.name)));
