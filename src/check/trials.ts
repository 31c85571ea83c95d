import type { AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import type { Call } from '../../properties/calls.js';
import { Lockstep } from '../../properties/lockstep.js';
import { runMicrotasks } from '../../properties/microtasks.js';
import type { RuleName } from '../../properties/rules.js';
import { RestlessTimers } from '../../properties/simulated-clock.js';
import { assembleBus } from '../bus/create-bus.js';
import type { ChartKind, Machines } from '../bus/actors/charts.js';
import { internalsOf } from '../bus/port.js';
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
    readonly machines: Machines,
  ) {
    const machine = machines[kind];
    const transition = machine.transition.bind(machine) as AnyStateMachine['transition'];
    machine.transition = (snapshot: AnyMachineSnapshot, event, scope) => {
      if (this.#current) this.#countStep(this.#current);
      const next = transition(snapshot, event, scope) as AnyMachineSnapshot;
      for (const { id } of [...snapshot._nodes, ...next._nodes]) this.visited.add(id);
      return next;
    };
  }

  start(): Lockstep {
    this.#stepsAtThisTime = 0;
    const model = new FollowingModel(this.kind, this.machines);
    return (this.#current = new Lockstep((options) => assembleBus(options, this.machines), model));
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
    for (const { children } of [
      model.registry,
      internalsOf(lockstep.driver.bus, 'checkChart').core.registry,
    ]) {
      for (const child of children) child.send({ type: 'xstate.stop' });
    }
    return trial;
  }

  play(calls: readonly Call[]): Promise<Trial> {
    const lockstep = this.start();
    return this.finish(lockstep, lockstep.play(calls));
  }

  #countStep({ model, driver }: Lockstep): void {
    const time = model.clock.now() + driver.clock.now();
    if (time !== this.#time && this.#stepsAtThisTime <= MOST_STEPS_AT_ONE_TIME) this.#stepsAtThisTime = 0;
    this.#time = time;
    this.allowance--;
    // Throwing ends the actor, and with it the loop.
    if (++this.#stepsAtThisTime > MOST_STEPS_AT_ONE_TIME) throw new Error(ENDLESS);
  }
}

function explain(error: unknown): string | undefined {
  // A delay that repeats is no fault. Its sequence counts as far as it got.
  if (error instanceof RestlessTimers) return error.isStuck ? ENDLESS : undefined;
  return `the bus and the model ran this chart differently. It must depend only on its events and context.\n${(error as Error).message}`;
}
