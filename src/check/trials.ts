import { getStateNodes, type StateValue } from 'xstate';
import type { Call } from '../../properties/programs/calls.js';
import { Lockstep } from '../../properties/harness/lockstep.js';
import { runMicrotasks } from '../../properties/harness/microtasks.js';
import type { RuleName } from '../../properties/rules.js';
import { RestlessTimers } from '../../properties/harness/simulated-clock.js';
import { assembleBus, type ChartKind, type Charts, type Child, type Port, portOf } from '../bus/port.js';
import { FollowingModel } from './following-model.js';

/** More steps than this while the clock stands still are a loop. */
const MOST_STEPS_AT_ONE_TIME = 20_000;

/** One sequence that has been played. */
export interface Trial {
  calls: readonly Call[];
  departures: ReadonlyMap<RuleName, string>;
  cited: ReadonlySet<RuleName>;
  /** Why the bus could not be compared with the model to the end. */
  fault: string | undefined;
}

const ENDLESS = 'the chart never comes to rest: it goes on taking steps while no time passes';

const stop = (child: Child): void => child.send({ type: 'xstate.stop' });

const portsOf = ({ model, driver }: Lockstep): Port[] => [
  (model as FollowingModel).port,
  portOf(driver.bus, 'checkChart'),
];

/** Plays sequences on buses built with a chart, and counts the chart's steps so that no chart can make it hang. */
export class Trials {
  /** The ids of the states that were entered. */
  readonly visited = new Set<string>();
  /** How many more steps the chart may take before no new sequence should start. */
  allowance = 0;
  #current: Lockstep | undefined;
  #time = 0;
  #stepsAtThisTime = 0;

  constructor(
    readonly kind: ChartKind,
    readonly charts: Charts,
  ) {}

  start(): Lockstep {
    this.#stepsAtThisTime = 0;
    const model = new FollowingModel(this.kind, this.charts);
    const lockstep = (this.#current = new Lockstep((options) => assembleBus(options, this.charts), model));
    for (const port of portsOf(lockstep)) {
      port.observe(
        (note) => note.type === 'step' && note.child.kind === this.kind && this.#countStep(note.child),
      );
    }
    return lockstep;
  }

  /** Waits for the calls of a started run, and then stops its actors, with whatever they have invoked. */
  async finish(lockstep: Lockstep, playing: Promise<void>): Promise<Trial> {
    let fault = await playing.then(() => undefined, explain);
    // A loop through promises would otherwise pass unseen.
    await runMicrotasks(() => this.allowance);
    if (this.#stepsAtThisTime > MOST_STEPS_AT_ONE_TIME) fault = ENDLESS;
    const model = lockstep.model as FollowingModel;
    const trial = {
      calls: lockstep.history,
      departures: new Map(model.departures),
      cited: new Set(model.cited),
      fault,
    };
    this.#current = undefined;
    for (const port of portsOf(lockstep)) port.children().forEach(stop);
    return trial;
  }

  play(calls: readonly Call[]): Promise<Trial> {
    const lockstep = this.start();
    return this.finish(lockstep, lockstep.play(calls));
  }

  #countStep(child: Child): void {
    if (!this.#current) return;
    const { model, driver } = this.#current;
    const value = child.snapshot.value as StateValue | undefined;
    for (const { id } of getStateNodes(child.chart.machine.root, value ?? {})) this.visited.add(id);
    const time = model.clock.now() + driver.clock.now();
    if (time !== this.#time && this.#stepsAtThisTime <= MOST_STEPS_AT_ONE_TIME) this.#stepsAtThisTime = 0;
    this.#time = time;
    this.allowance--;
    if (++this.#stepsAtThisTime > MOST_STEPS_AT_ONE_TIME) stop(child);
  }
}

function explain(error: unknown): string | undefined {
  // A delay that repeats is no fault. Its sequence counts as far as it got.
  if (error instanceof RestlessTimers) return error.isStuck ? ENDLESS : undefined;
  return `the bus and the model ran this chart differently. It must depend only on its events and context.\n${(error as Error).message}`;
}
