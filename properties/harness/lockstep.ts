import { portOf } from '../../src/bus/port.js';
import type { Call } from '../programs/calls.js';
import { Driver, type BusFactory, type Contexts } from './driver.js';
import { runMicrotasks } from './microtasks.js';
import { ANY_CONTEXT } from './trace.js';
import { Model } from '../model/model.js';

const MOST_EXTRA_ROUNDS = 50;

/** The bus did something other than the model. */
export class Disagreement extends Error {}

function compareLists(expected: string[], actual: string[]): void {
  for (let index = 0; index < Math.max(expected.length, actual.length); index++) {
    compare(expected[index] ?? 'nothing more', actual[index] ?? 'nothing more');
  }
  expected.length = actual.length = 0;
}

const withoutContext = (line: string): string => line.replace(/, in the context of .*/, '');

const matches = (expected: string, actual: string): boolean =>
  expected === actual ||
  (expected.endsWith(ANY_CONTEXT) && withoutContext(expected) === withoutContext(actual));

function compareInAnyOrder(expected: string[], actual: string[]): void {
  const exactFirst = expected
    .splice(0)
    .sort((a, b) => Number(a.endsWith(ANY_CONTEXT)) - Number(b.endsWith(ANY_CONTEXT)));
  const missing = exactFirst.filter((line) => {
    const index = actual.findIndex((each) => matches(line, each));
    if (index >= 0) actual.splice(index, 1);
    return index < 0;
  });
  compareLists(missing.sort(), actual.sort());
}

function compare(expected: string, actual: string): void {
  if (!matches(expected, actual)) throw new Disagreement(`specified: ${expected}\nobserved:  ${actual}`);
}

const isAsync = ({ op }: Call): boolean => op === 'finish' || op === 'supply';

/** Gives the model and a real bus the same calls, and compares all that can be seen after each. */
export class Lockstep {
  readonly driver: Driver;
  /** The calls so far, from which `play` repeats the run. */
  readonly history: Call[] = [];
  /** The first way in which the bus differed from the model. From then on the bus plays alone. */
  disagreement: Disagreement | undefined;
  /** Whether the run goes on after that. If not, it throws the disagreement at the end of the tick. */
  playsOn = false;
  /** Calls that are put off until they can all be made in one tick. */
  readonly #burst: Call[] = [];

  constructor(
    createBus: BusFactory,
    readonly model = new Model(),
    contexts?: Contexts,
  ) {
    this.driver = new Driver(createBus, contexts);
    model.followsContexts = contexts !== undefined;
  }

  async play(calls: readonly Call[]): Promise<void> {
    for (const call of calls) await this.step(call);
    await this.flush();
  }

  async step(call: Call): Promise<void> {
    // These reach the bus at a microtask that is not specified, so they get a tick to themselves.
    if (isAsync(call)) await this.flush();
    this.#burst.push(call);
    if (isAsync(call) || !call.sameTick) await this.flush();
  }

  async flush(): Promise<void> {
    if (this.#burst.length === 0) return;
    const { model, driver } = this;
    for (const call of this.#burst.splice(0)) {
      this.history.push(call);
      this.#withModel(() => model.perform(call));
      void driver.perform(call);
      if (!isAsync(call)) this.#withModel(() => this.#compare());
    }
    // How many microtasks a promise takes is not specified, so a callback that awaited one gets a tick to itself.
    do await this.#settle();
    while (this.#continueCallback());
    this.onRest();
    if (this.disagreement && !this.playsOn) throw this.disagreement;
  }

  /** Called at the end of each tick, when nothing more happens until the next call. */
  protected onRest(): void {}

  #withModel(task: () => unknown): void {
    try {
      if (!this.disagreement) task();
    } catch (error) {
      if (!(error instanceof Disagreement)) throw error;
      this.disagreement = error;
    }
  }

  #continueCallback(): boolean {
    if (this.disagreement) return this.driver.continueCallback();
    const goesOn = this.model.continueCallback();
    if (goesOn) this.driver.continueCallback();
    return goesOn;
  }

  async #settle(): Promise<void> {
    const { model, driver } = this;
    this.#withModel(() => model.settle());
    const progress = (): number => driver.trace.ordered.length + driver.trace.unordered.length;
    await runMicrotasks(progress);
    // A `shutdown` waits for quiet again after each other one's done event, with nothing to show meanwhile.
    const isBehind = (): boolean => driver.trace.unordered.length < model.trace.unordered.length;
    for (let rounds = MOST_EXTRA_ROUNDS; rounds > 0 && isBehind(); rounds--) await runMicrotasks(progress);
    this.#withModel(() => {
      // A user's chart may have moved by itself meanwhile.
      model.settle();
      this.#compare();
      compareInAnyOrder(model.trace.unordered, driver.trace.unordered);
      compare(model.sources(), driver.sources());
      this.#findLeftovers();
    });
  }

  #compare(): void {
    const { model, driver } = this;
    compareLists(model.trace.ordered, driver.trace.ordered);
    compare(model.states(), driver.states());
    compare(model.stats(), driver.stats());
  }

  #findLeftovers(): void {
    const { model, driver } = this;
    const port = portOf(driver.bus, 'Lockstep');
    const actors = model.keys.lives.length + model.waits.pending.size + model.policies.running().length;
    compare(`${actors} actors`, `${port.children().length} actors`);
    if (model.isShutDown && actors === 0) {
      if (model.lastEventId > 0) model.cite('nothing-lingers');
      if (port.root()) compare('no actor', 'a registry actor');
    }
    const needsTimer = [...model.clock.timers].some(({ due }) => due < Infinity);
    if (!needsTimer && driver.clock.timers.size > 0) compare('no timer', 'a timer');
    for (const watched of driver.signals.filter(({ listeners }) => listeners.size > 0)) {
      const state = watched.signal.aborted ? 'aborted' : 'live';
      if (![...model.owned].some(({ signal }) => signal === state))
        compare('no abort listener', 'an abort listener');
    }
  }
}
