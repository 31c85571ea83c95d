import type { ChartChoice } from '../actors/chart-choice.js';
import type { Registry } from '../actors/registry.js';
import type { Settings } from '../api/settings.js';
import type { Counts } from '../delivery/counts.js';
import type { Overseers } from '../delivery/delivery.js';
import type { Dispatcher } from '../delivery/dispatcher.js';
import type { Queue } from '../delivery/queue.js';
import type { Clock } from '../support/timer.js';

/** The parts of a bus that keys and their gates use. They know nothing of handles, listeners or waits. */
export interface KeyParts extends Overseers {
  readonly queue: Queue;
  readonly dispatcher: Dispatcher;
  readonly registry: Registry;
  readonly chartFor: ChartChoice;
  readonly clock: Clock;
  readonly settings: Settings;
  readonly counts: Counts;
}
