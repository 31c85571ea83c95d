import type { ChartChoice, PolicyChoice } from '../actors/chart-choice.js';
import type { AdoptedChart } from '../actors/charts.js';
import type { Registry } from '../actors/registry.js';
import type { Keys } from '../api/event.js';
import type { Settings } from '../api/settings.js';
import type { Activity } from '../delivery/activity.js';
import type { Counts } from '../delivery/counts.js';
import type { Overseers } from '../delivery/delivery.js';
import type { Dispatcher } from '../delivery/dispatcher.js';
import type { Queue } from '../delivery/queue.js';
import type { Clock } from '../support/timer.js';

/** What keys, waits and `done()` need to know of a bus's policies. */
export interface Policies {
  readonly chartsOf: PolicyChoice;
  retryOn(keys: Keys): AdoptedChart | undefined;
  runningOn(key: string): { readonly backlog: number }[];
  /** The turn of a done event. */
  finish(keys: Keys): void;
}

/** The parts of a bus that keys and their gates use. They know nothing of handles, listeners or waits. */
export interface KeyParts extends Overseers {
  readonly queue: Queue;
  readonly dispatcher: Dispatcher;
  readonly registry: Registry;
  readonly chartFor: ChartChoice;
  readonly policies: Policies | undefined;
  readonly activity: Activity;
  readonly clock: Clock;
  readonly settings: Settings;
  readonly counts: Counts;
}
