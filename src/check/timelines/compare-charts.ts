import type { AnyStateMachine } from 'xstate';
import type { Move } from '../../../properties/exploration/explore.js';
import type { Chart } from '../../bus/api/bus.js';
import { checkOptions } from '../../bus/api/check-options.js';
import { badInput } from '../../bus/api/describe.js';
import { QuickListenerTypeError } from '../../bus/api/errors.js';
import { adoptCharts, brokenDuties, type ChartKind, type Charts } from '../../bus/port.js';
import { isObject } from '../../bus/support/values.js';
import { withLifecycle } from '../bare-policy.js';
import { isPolicy, kindOf } from '../chart-kind.js';
import { describeData } from '../describe-data.js';
import { OPTION_RULES, type CheckOptions } from '../options.js';
import { Probe } from '../probe.js';
import { statePathOf } from '../state-path.js';
import type { Comparison } from './comparison.js';
import { nextMoves } from './next-moves.js';
import { SceneSpace, settingOf, unfinished, type Place } from './scene-space.js';
import type { Scene } from './scene.js';
import { scopeOf } from './scope.js';
import type { TimelineStep } from './timeline.js';

/**
 * The options of `compareCharts`, which mean what they do for `checkChart`.
 * @example await compareCharts(mine, yours, { keys: ['tmp:1', 'user:1'] });
 */
export type CompareOptions = Pick<CheckOptions, 'events' | 'keys'>;

const UNREPEATABLE =
  'a chart did not do the same twice. It must depend only on its events and context, so leave out what is random, such as jitter';

/** Only the deliveries of one step have an order that is promised. */
const haveDiffered = (scenes: readonly Scene[]): boolean =>
  new Set(scenes.map(({ timeline }) => timeline.at(-1)?.results[0]?.split('; ').sort().join())).size > 1;

class PairSpace extends SceneSpace<undefined> {
  hasDiffered = false;
  readonly #situations = new Set<string>();

  override async play(scenes: Scene[], move: Move): Promise<boolean> {
    const canGoOn = await super.play(scenes, move);
    this.hasDiffered ||= haveDiffered(scenes);
    return canGoOn && !this.hasDiffered;
  }

  visit(scenes: Scene[]): { moves: Move[]; facts: undefined } {
    const { listeners, running, ledger, wait } = scenes[0] as Scene;
    const states = scenes.map(({ actors }) =>
      actors.map((actor) => [statePathOf(actor), actor.snapshot.context as unknown]),
    );
    const amounts = [running.length, ledger.held.size].map((amount) => Math.min(amount, 2));
    // What ends a key does the same however far its timers and counts have got.
    const situation = describeData([states, listeners.length, amounts, !!wait]);
    const isNew = !this.#situations.has(situation);
    this.#situations.add(situation);
    return { moves: nextMoves(scenes, isNew), facts: undefined };
  }

  override isSpent(): boolean {
    return this.hasDiffered || super.isSpent();
  }

  /** The search is breadth first, so the first difference has a shortest timeline. */
  async compare(): Promise<{ timeline: TimelineStep[]; states: number; depth: number | undefined }> {
    const states = await this.search();
    const depth = unfinished(states)[0]?.path.length;
    if (!this.hasDiffered) return { timeline: [], states: states.length, depth };
    const { path, moves, next } = states.findLast(
      (state) => state.next.length > 0,
    ) as (typeof states)[number];
    const scenes = await this.replay([...path, moves[next.indexOf(undefined)] as Move]);
    this.end(scenes);
    if (!haveDiffered(scenes)) throw new QuickListenerTypeError(`compareCharts(): ${UNREPEATABLE}.`);
    const timeline = (scenes[0] as Scene).timeline.map((step, index) => {
      const steps = scenes.map((scene) => scene.timeline[index] as TimelineStep);
      return {
        ...step,
        results: steps.flatMap(({ results }) => results),
        states: steps.flatMap((each) => each.states),
      };
    });
    return { timeline, states: states.length, depth: undefined };
  }
}

function prepare(given: Chart, which: string): { kind: ChartKind; charts: Charts; probe: Probe } {
  if (!isObject(given) || !isObject(given.states))
    throw badInput(`compareCharts(): the ${which} chart`, 'an XState machine or chart', given);
  const chart = withLifecycle(given);
  const kind = kindOf(
    (chart as Partial<AnyStateMachine>).config ?? chart,
    `compareCharts(): the ${which} chart's events`,
  );
  const charts = adoptCharts({ [kind]: chart }, () => {});
  const broken = brokenDuties(kind, charts[kind]);
  if (broken[0])
    throw new QuickListenerTypeError(
      `compareCharts(): a bus refuses the ${which} chart: ${broken.join('; ')}.`,
    );
  const probe = new Probe(kind, charts[kind]);
  return { kind, charts: { ...charts, [kind]: probe.chart }, probe };
}

/**
 * Tells whether a bus behaves alike with two charts, the names of their states aside. If not, it gives the shortest
 * timeline that tells them apart.
 * @example
 * const comparison = await compareCharts(throttle(1000), machineFromDiagram(diagram));
 * assert(comparison.isAlike, formatComparison(comparison));
 */
export async function compareCharts(
  first: Chart,
  second: Chart,
  options: CompareOptions = {},
): Promise<Comparison> {
  const rules = { events: OPTION_RULES.events, keys: OPTION_RULES.keys };
  const { events = [], keys = ['a'] } = checkOptions('compareCharts', options, rules);
  const pair = [prepare(first, 'first'), prepare(second, 'second')] as const;
  const [{ kind }, { kind: otherKind }] = pair;
  if (kind !== otherKind)
    throw new QuickListenerTypeError(
      `compareCharts(): a ${kind} chart cannot be compared with a ${otherKind} chart.`,
    );
  const adopted = pair.map(({ probe }) => probe.chart);
  const scope = scopeOf(kind, adopted, events);
  // A policy serves in both places, and is told more of late outcomes in the first.
  const places: Place[] = kind === 'key' && adopted.some(isPolicy) ? ['policies', 'machines'] : ['machines'];
  const { mostRunning, mostHeld } = scope;
  const comparison: Comparison = {
    kind,
    isAlike: true,
    timeline: [],
    scope: { places: [], states: 0, mostRunning, mostHeld, mostSteps: undefined, oneSidedGuards: [] },
  };
  for (const place of places) {
    comparison.scope.places.push(place);
    for (const key of keys) {
      const settings = pair.map(({ charts }) => settingOf(kind, charts, place, key));
      const { timeline, states, depth } = await new PairSpace(settings, scope).compare();
      comparison.scope.states += states;
      if (timeline.length > 0) return { ...comparison, isAlike: false, timeline, key };
      if (depth !== undefined)
        comparison.scope.mostSteps = Math.min(depth, comparison.scope.mostSteps ?? depth);
    }
  }
  const guards = pair.flatMap(({ probe }) => probe.guards).filter(({ answers }) => answers.size === 1);
  comparison.scope.oneSidedGuards = [...new Set(guards.map(({ name }) => name))];
  return comparison;
}
