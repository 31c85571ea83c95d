import type { AnyStateNode } from 'xstate';
import type { KeyContext } from '../../machines/key.js';
import { violations } from '../../properties/guarantees/predicates.js';
import { RecordedRun } from '../../properties/guarantees/recorded-run.js';
import { runMicrotasks } from '../../properties/harness/microtasks.js';
import { RestlessTimers } from '../../properties/harness/simulated-clock.js';
import type { Call } from '../../properties/programs/calls.js';
import type { RuleName } from '../../properties/rules.js';
import { assembleBus, type ChartKind, type Charts, type Child, type Port, portOf } from '../bus/port.js';
import { FollowingModel } from './following-model.js';
import { breachOf, viewOf, type ChartProperty, type ChartView } from './own-properties.js';
import { placeOf, type OwnGuard, type Probe } from './probe.js';
import type { Departure } from './report/report.js';
import { activeNodes, statePathOf } from './state-path.js';

/** More steps than this while the clock stands still are a loop. */
export const MOST_STEPS_AT_ONE_TIME = 20_000;

const ABOUT_DONE = new Set(['done-ends', 'nothing-leaks', 'done-removes-keys', 'nothing-lingers']);

const ENDLESS = 'the chart never comes to rest: it goes on taking steps while no time passes';

export const DIFFERED = 'the bus and the model ran this chart differently';

/** Something that a chart did against a rule, a guarantee or a user's property. */
export interface Finding {
  /** An `aside` is no fault by itself: a `busy` key departs from `lifecycle`, or an `empty` one refuses a broadcast. */
  sort: 'rule' | 'guarantee' | 'property' | 'aside';
  name: string;
  reason: string;
  /** Parallel states are joined by `+`. */
  state?: string | undefined;
  /** The arrow that did it. */
  arrow?: Departure['arrow'];
  /** Whether the chart threw, which no declared change excuses. */
  isCrash?: boolean;
}

/** One sequence that has been played. */
export interface Trial {
  calls: readonly Call[];
  forced: ReadonlyMap<OwnGuard, boolean>;
  /** By `idOf`. */
  findings: ReadonlyMap<string, Finding>;
  cited: ReadonlySet<RuleName>;
  hasCrashed: boolean;
  /** Why the bus could not be compared with the model to the end. */
  fault: string | undefined;
}

const idOf = ({ sort, name, state, arrow, isCrash }: Finding): string =>
  [sort, name, state, arrow?.trigger, arrow?.nth, isCrash].join(' ');

/** Async contexts that need no platform: the bus carries one from a call to its callbacks through `captureContext`. */
class PlainContexts {
  #current: string | undefined;

  getStore(): string | undefined {
    return this.#current;
  }

  run<Result>(name: string | undefined, task: () => Result): Result {
    const outer = this.#current;
    this.#current = name;
    try {
      return task();
    } finally {
      this.#current = outer;
    }
  }

  readonly captureContext = (): (<Result>(task: () => Result) => Result) => {
    const name = this.#current;
    return (task) => this.run(name, task);
  };
}

/** A bus built with the chart, beside a model that follows it. */
export class Run extends RecordedRun {
  declare readonly model: FollowingModel;
  readonly port: Port;
  readonly findings = new Map<string, Finding>();
  fault: string | undefined;
  isOver = false;
  hasCrashed = false;
  /** Whether the chart has been in a state that delivers since this was last reset. */
  hasDelivered = false;
  stepsAtThisTime = 0;
  time = 0;

  constructor(kind: ChartKind, charts: Charts) {
    const contexts = new PlainContexts();
    super(
      (options) => assembleBus({ ...options, captureContext: contexts.captureContext }, charts),
      new FollowingModel(kind, charts),
      undefined,
      { contexts, chartsEndKeys: true, attempts: charts.response.resends ? Infinity : 1 },
    );
    this.port = portOf(this.driver.bus, 'checkChart');
  }

  find(finding: Finding): void {
    if (!this.findings.has(idOf(finding))) this.findings.set(idOf(finding), finding);
  }

  /** Waits for calls that are being played, and tells whether the run can go on. */
  async follow(playing: Promise<void>): Promise<boolean> {
    try {
      await playing;
    } catch (error) {
      this.isOver = true;
      this.fault ??= explain(error);
    }
    return !this.isOver;
  }
}

/** Plays sequences on buses built with a chart, and counts the chart's steps so that no chart can make it hang. */
export class Trials {
  /** The states that were entered with no guard forced. */
  readonly visited = new Set<AnyStateNode>();
  /** Each different step of the chart, finding and applied rule so far. It grows while a search is still learning. */
  readonly seen = new Set<string>();
  /** How many more steps the chart may take before no new sequence should start. */
  allowance = 0;
  /** How many steps at one time are taken for a loop. */
  patience = MOST_STEPS_AT_ONE_TIME;
  readonly charts: Charts;
  /** For each actor, the last state that was neither final nor draining. */
  readonly #livingStates = new WeakMap<Child, string>();
  readonly #lastStates = new WeakMap<Child, string>();
  readonly #views = new WeakMap<Child, ChartView>();

  constructor(
    readonly kind: ChartKind,
    charts: Charts,
    readonly probe: Probe,
    readonly properties: Readonly<Record<string, ChartProperty>>,
  ) {
    this.charts = { ...charts, [kind]: probe.chart };
  }

  start(): Run {
    const run = new Run(this.kind, this.charts);
    run.model.onDeparture = (name, reason, child) => {
      // A broadcast that finds its key ended was refused by no state.
      if (child.isOver && (name === 'key-isolation' || name === 'null-key-fan-out')) return;
      const isCrash = child.snapshot.status === 'error';
      const place = this.#placeOf(child, name);
      run.find({ sort: 'rule', name, reason, ...place, isCrash });
      if (
        name === 'lifecycle' &&
        !isCrash &&
        (child.snapshot.context as Partial<KeyContext>).countMembers?.()
      )
        run.find({ sort: 'aside', name: 'busy', reason, ...place });
    };
    run.model.onEmptyRefusal = (child) => {
      if (!child.isOver) run.find({ sort: 'aside', name: 'empty', reason: '', state: statePathOf(child) });
    };
    for (const port of [run.model.port, run.port]) {
      port.observe((note) => {
        if (note.type !== 'step' || note.child.kind !== this.kind) return;
        this.#countStep(run, note.child);
        if (port === run.port && !run.isOver) this.#watch(run, note.child, note.cause);
      });
    }
    return run;
  }

  /** Judges a run, and then stops its actors, with whatever they have invoked. */
  async finish(run: Run): Promise<Trial> {
    // A loop through promises would otherwise pass unseen.
    await runMicrotasks(() => this.allowance);
    run.isOver = true;
    const child = run.port.children().find(({ kind }) => kind === this.kind);
    for (const [name, reason] of violations(run.recording.trace))
      run.find({ sort: 'guarantee', name, reason, ...(child && this.#placeOf(child, name)) });
    const { history: calls, findings, fault, hasCrashed, model } = run;
    const trial = {
      calls,
      forced: this.probe.forced,
      findings: new Map(findings),
      cited: new Set(model.cited),
      hasCrashed,
      fault,
    };
    for (const each of [...findings.keys(), ...model.cited]) this.seen.add(each);
    for (const port of [model.port, run.port]) port.children().forEach(stop);
    return trial;
  }

  async play(calls: readonly Call[]): Promise<Trial> {
    const run = this.start();
    await run.follow(run.play(calls));
    return this.finish(run);
  }

  /** A chart that ends, drains or answers `done` wrongly is at fault in the state that it has left. */
  #placeOf(child: Child, name: string): Pick<Finding, 'state' | 'arrow'> {
    const last = this.probe.lastArrows.get(child.actor as object);
    const arrow = last && child.snapshot.status !== 'error' ? placeOf(last) : undefined;
    const isDraining = child.hasTag('drains');
    if (child.isOver || (name === 'lifecycle' && isDraining))
      return { state: this.#livingStates.get(child) ?? statePathOf(child), arrow };
    const hasIgnoredDone = ABOUT_DONE.has(name) && arrow?.trigger === 'done' && !isDraining;
    return hasIgnoredDone ? { state: arrow.state, arrow } : { state: statePathOf(child) };
  }

  #countStep(run: Run, child: Child): void {
    if (!child.isOver && !child.hasTag('drains')) this.#livingStates.set(child, statePathOf(child));
    const time = run.model.clock.now() + run.driver.clock.now();
    if (time !== run.time && !run.fault) run.stepsAtThisTime = 0;
    run.time = time;
    this.allowance--;
    if (++run.stepsAtThisTime <= this.patience) return;
    run.fault ??= `${ENDLESS}, in state "${statePathOf(child)}"`;
    run.isOver = true;
    stop(child);
  }

  #watch(run: Run, child: Child, event: { type: string } | undefined): void {
    if (this.probe.forced.size === 0) for (const node of activeNodes(child)) this.visited.add(node);
    const state = statePathOf(child);
    this.seen.add(`${this.#lastStates.get(child)} ${event?.type} ${state}`);
    this.#lastStates.set(child, state);
    run.hasCrashed ||= child.snapshot.status === 'error';
    run.hasDelivered ||= child.hasTag('delivers');
    const properties = Object.entries(this.properties);
    if (properties.length === 0 || child.snapshot.status === 'error') return;
    const before = this.#views.get(child);
    const after = viewOf(child, state, run.driver.clock.now());
    this.#views.set(child, after);
    for (const [name, property] of before && event ? properties : []) {
      const reason = breachOf(property, { before: before as ChartView, event: event as never, after });
      if (reason) run.find({ sort: 'property', name, reason, state: before?.state });
    }
  }
}

const stop = (child: Child): void => child.send({ type: 'xstate.stop' });

function explain(error: unknown): string | undefined {
  // A delay that repeats is no fault. Its sequence counts as far as it got.
  if (error instanceof RestlessTimers) return error.isStuck ? ENDLESS : undefined;
  return `${DIFFERED}.\n${(error as Error).message}`;
}
