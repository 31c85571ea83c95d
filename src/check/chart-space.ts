import {
  explore,
  leadingTo,
  type Move,
  type Space,
  type State,
} from '../../properties/exploration/explore.js';
import type { Call } from '../../properties/programs/calls.js';
import { describeData } from './describe-data.js';
import { advance, listenersOf, timersOf, type Moves } from './moves.js';
import { statePathOf } from './state-path.js';
import { type Run, type Trial, type Trials } from './trials.js';

/** How many contexts and timings are followed for each state and surroundings. A counter would give no end of them. */
const MOST_VARIANTS = 12;
/** How many delays may pass, one after another, before a key must have ended. */
const MOST_DELAYS = 100;

interface Facts {
  /** The states of the chart's actors. */
  states: string[];
  /** Whether the key has members and does not deliver. */
  isDeaf: boolean;
  isEvictable: boolean;
  isForsaken: boolean;
  isCut: boolean;
}

/** What one exploration found, besides its trials. */
export interface Exploration {
  states: number;
  /** The chart's states in which the search left something untried. */
  stoppedAt: string[];
  /** For each state in which the key has members and does not deliver, a way to where it never can again, if there is one. */
  deaf: Map<string, Call[] | undefined>;
  /** Those of them that are meant for a key with no member, and that only a new listener leads out of. */
  stranded: string[];
  /** The states in which a request's last attempt has failed, and no delay is under way to send it again. */
  forsaken: string[];
}

/** The states of a bus that runs one chart, as far as calls on one key can tell them apart. */
class ChartSpace implements Space<Run, Facts> {
  readonly #variants = new Map<string, number>();
  /** The moves in which a key that was deaf delivered, if only within that tick. */
  readonly delivering = new Set<Move>();
  #hasFault = false;

  constructor(
    readonly trials: Trials,
    readonly moves: Moves,
    readonly on: string,
    readonly onTrial: (trial: Trial) => void,
  ) {}

  start(): Run {
    return this.trials.start();
  }

  async play(run: Run, move: Move): Promise<boolean> {
    const life = run.port.lifeOf(this.on);
    run.hasDelivered = false;
    const canGoOn = await run.follow(run.play(move));
    if (run.hasDelivered && life === run.port.lifeOf(this.on)) this.delivering.add(move);
    return canGoOn;
  }

  nameOf(run: Run): string {
    const contexts = this.#childrenOf(run).map(({ snapshot }) => snapshot.context as unknown);
    return describeData([this.#shapeOf(run), timersOf(run), contexts]);
  }

  visit(run: Run): { moves: Move[]; facts: Facts } {
    const shape = this.#shapeOf(run);
    this.#variants.set(shape, (this.#variants.get(shape) ?? 0) + 1);
    const isCut = (this.#variants.get(shape) as number) > MOST_VARIANTS;
    const life = run.port.lifeOf(this.on);
    const hasMembers = life !== undefined && !life.isClosing && listenersOf(run).length > 0;
    const isDeaf = hasMembers && !life.child.hasTag('delivers');
    const isEvictable = life?.child.hasTag('evictable') ?? false;
    const isForsaken =
      timersOf(run).length === 0 &&
      [...run.model.waits.pending].some(({ mayResend, attempts }) => mayResend && attempts.at(-1)?.verdict);
    const states = this.#childrenOf(run).map(statePathOf);
    return {
      moves: isCut ? [] : this.moves.of(run),
      facts: { states, isDeaf, isEvictable, isForsaken, isCut },
    };
  }

  async end(run: Run): Promise<void> {
    const trial = await this.trials.finish(run);
    this.#hasFault ||= trial.fault !== undefined && trial.forced.size === 0;
    this.onTrial(trial);
  }

  isSpent(): boolean {
    return this.#hasFault || this.trials.allowance < 0;
  }

  /** Makes calls in a state and then leaves the bus alone, so that the guarantees can tell whether it gets to its end. */
  async windDown({ path }: State<Facts>, calls: Call[]): Promise<void> {
    const run = this.start();
    await run.follow(run.play([...path.flat(), ...calls]));
    const seen = new Set<string>();
    while (!run.isOver && !seen.has(this.nameOf(run)) && seen.size < MOST_DELAYS) {
      seen.add(this.nameOf(run));
      const [soonest] = timersOf(run);
      if (run.model.pendingCallbacks.length > 0) await this.play(run, [{ op: 'finish' }]);
      else if (soonest !== undefined) await this.play(run, [advance(soonest)]);
    }
    // A wait is late only once its time has gone by.
    if (!run.isOver && this.trials.kind !== 'key') await this.play(run, [advance(1)]);
    if (!run.isOver) run.recording.rest({ isFinal: true });
    await this.end(run);
  }

  #childrenOf(run: Run): ReturnType<Run['port']['children']> {
    return run.port.children().filter(({ kind }) => kind === this.trials.kind);
  }

  /** All of a state but its contexts and timers. */
  #shapeOf(run: Run): string {
    const { model, history } = run;
    const actors = this.#childrenOf(run).map((child) => {
      const { historyValue, context, children } = child.snapshot;
      const remembered = Object.values<{ id: string }[]>(historyValue).map((nodes) =>
        nodes.map(({ id }) => id),
      );
      const running = (context as { countRunning?: () => number }).countRunning?.();
      return [statePathOf(child), remembered, running, Object.keys(children).length];
    });
    const listeners = listenersOf(run);
    const other = history.findLast((call) => call.op === 'listen' && call.other);
    const isKey = this.trials.kind === 'key';
    const latest = model.respondable.at(-1)?.broadcast;
    return describeData([
      actors,
      listeners.toSorted(),
      !isKey && listeners.length > 0 && other,
      isKey && model.keys.lives.map(({ isClosing, members }) => [isClosing, members.size]),
      [...model.waits.pending].map(({ options }) => options),
      this.trials.kind === 'response' && [latest !== undefined, latest?.asker?.isWaiting, latest?.isResent],
      model.pendingCallbacks.length,
      run.driver.bus.stats().backlog,
    ]);
  }
}

const addsListener = (move: Move): boolean => move.some(({ op }) => op === 'listen');
const losesMembers = (move: Move): boolean => move.some(({ op }) => op === 'dispose' || op === 'done');

/** Tries each move in each state that a bus with the chart can reach on one key, and each way to end from there. */
export async function exploreChart(
  trials: Trials,
  moves: Moves,
  on: string,
  onTrial: (trial: Trial) => void,
): Promise<Exploration> {
  const space = new ChartSpace(trials, moves, on, onTrial);
  const states = await explore(space);
  const untried = new Set(
    states.filter(({ facts, moves, next }) => facts.isCut || next.length < moves.length),
  );
  const abandon: Call[] = [
    { op: 'dispose', on },
    { op: 'dispose', on, other: true },
    { op: 'configure', maxIdleKeys: 0 },
  ];
  const endings: Call[][] = [trials.kind === 'key' ? abandon : [], [{ op: 'done', on: null }]];
  for (const state of states.filter(({ facts }) => facts.states.length > 0)) {
    for (const calls of endings) {
      if (space.isSpent()) untried.add(state);
      else await space.windDown(state, calls);
    }
  }

  // A key that ends by itself has not gone deaf.
  const recoveringBy = (isAllowed: (move: Move) => boolean): Set<State<Facts>> =>
    leadingTo(
      states,
      (state) =>
        !state.facts.isDeaf ||
        untried.has(state) ||
        state.moves.some((move) => isAllowed(move) && space.delivering.has(move)),
      isAllowed,
    );
  const recovering = recoveringBy((move) => !losesMembers(move));
  const unaided = recoveringBy((move) => !losesMembers(move) && !addsListener(move));
  const newest = ({ facts }: State<Facts>): string => facts.states.at(-1) as string;
  const stranded = states
    .filter((state) => state.facts.isEvictable && recovering.has(state) && !unaided.has(state))
    .map(newest);
  const forsaken = states.filter(({ facts }) => facts.isForsaken).map(newest);
  const deaf = new Map<string, Call[] | undefined>();
  for (const state of states.filter(({ facts }) => facts.isDeaf)) {
    const name = newest(state);
    // Where the scope allows no further listener, what one would do is known only from a state with fewer.
    if (deaf.has(name) && !state.moves.some(addsListener)) continue;
    deaf.set(name, deaf.get(name) ?? (recovering.has(state) ? undefined : state.path.flat()));
  }
  const stoppedAt = [...new Set([...untried].flatMap(({ facts }) => facts.states))];
  return { states: states.length, stoppedAt, deaf, stranded, forsaken };
}
