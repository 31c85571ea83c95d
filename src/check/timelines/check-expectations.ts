import type { Move, State } from '../../../properties/exploration/explore.js';
import type { ClaimReport, Remark } from '../report/report.js';
import type { Expectation } from './expectation.js';
import type { Sent } from './ledger.js';
import { LISTEN, nextMoves } from './next-moves.js';
import { describeLoss, faultOfArrival, Recovery, retriesForEver } from './scenarios.js';
import { SceneSpace, unfinished } from './scene-space.js';
import type { Scene, Setting } from './scene.js';
import type { Scope } from './scope.js';
import { printMoment, printTimeline } from './timeline.js';

const TITLE = 'The chart [and its state]';

interface Facts {
  name: string;
  state: string | undefined;
  /** Whether a search goes on from here by letting a callback succeed, so that a scenario need not. */
  isBusy: boolean;
  /** Whether a listener is owed something. */
  isOwed: boolean;
  /** What is broken already, and how. */
  faults: Map<Expectation, string>;
}

/** How the last step broke an expectation, if it did. */
function faultOf(expectation: Expectation, { ledger, running, clock }: Scene): string | undefined {
  const { deliveries, lost, sent } = ledger;
  switch (expectation.sort) {
    case 'rate': {
      const recent = deliveries.filter((time) => clock.now() - time < expectation.span);
      const span = clock.now() - (recent[0] as number);
      if (recent.length <= expectation.most) return undefined;
      return `It delivers ${recent.length} ${span > 0 ? `within ${printMoment(span)}` : 'at one time'}`;
    }
    case 'running': {
      // A chart is told that a request is over when its caller has gone.
      const { length } = running.filter((callback) => !callback.sent.isAbandoned);
      return length > expectation.most ? `${length} callbacks run at once` : undefined;
    }
    case 'attempts': {
      const attempts = sent.at(-1)?.attempts ?? 0;
      return attempts > expectation.most ? `A request is sent ${attempts} times` : undefined;
    }
    case 'all':
      return lost[0] && describeLoss(lost[0]);
    default:
      return undefined;
  }
}

class ExpectationSpace extends SceneSpace<Facts> {
  /** The states that the chart was seen in. */
  readonly visited = new Set<string>();
  readonly #broken = new Set<Expectation>();

  constructor(
    setting: Setting,
    scope: Scope,
    readonly expectations: readonly Expectation[],
  ) {
    super([setting], scope);
  }

  override nameOf(scenes: Scene[]): string {
    const scene = scenes[0] as Scene;
    const { ledger } = scene;
    const last = ledger.sent.at(-1) as Sent;
    const marks = this.expectations.map((expectation) => {
      if (expectation.sort === 'last') return [!last?.loss, ledger.held.has(last)];
      if (expectation.sort === 'attempts') return Math.min(last?.attempts ?? 0, expectation.most + 1);
      return !this.#broken.has(expectation) && faultOf(expectation, scene) !== undefined;
    });
    return `${scene.name} ${scene.wasListenerClosed} ${marks.join()}`;
  }

  visit(scenes: Scene[]): { moves: Move[]; facts: Facts } {
    const scene = scenes[0] as Scene;
    const { ledger, listeners, wasListenerClosed } = scene;
    const faults = new Map<Expectation, string>();
    for (const expectation of this.expectations) {
      const fault = faultOf(expectation, scene);
      if (fault) faults.set(expectation, fault);
      if (fault) this.#broken.add(expectation);
    }
    const moves = wasListenerClosed ? [] : nextMoves(scenes);
    const facts = {
      name: scene.name,
      state: scene.timeline.at(-1)?.states[0],
      isBusy: scene.running.length > 0 && moves.length > 0,
      isOwed:
        wasListenerClosed || (listeners.length > 0 && (ledger.held.size > 0 || !!ledger.sent.at(-1)?.loss)),
      faults,
    };
    return { moves, facts };
  }

  override end(scenes: Scene[]): void {
    for (const state of scenes[0]?.visited ?? []) this.visited.add(state);
    super.end(scenes);
  }

  /** Looks for a breach from each state in turn, so the first has a shortest way to it. */
  async judge(expectation: Expectation, states: readonly State<Facts>[]): Promise<ClaimReport> {
    const name = expectation.text;
    const after = 'after' in expectation ? expectation.after : undefined;
    const recovery = new Recovery(async () => (await this.replay([[LISTEN]]))[0] as Scene, after);
    for (const { facts, path } of states.slice(1)) {
      const { sort } = expectation;
      const known = facts.faults.get(expectation);
      const isWorthPlaying =
        (after !== undefined || !facts.isBusy) &&
        (sort === 'recovers'
          ? !recovery.known.has(facts.name)
          : facts.isOwed && (sort === 'all' || sort === 'last'));
      if (!known && !isWorthPlaying) continue;
      const [scene] = (await this.replay(path)) as [Scene];
      const reason =
        known ??
        (await (sort === 'recovers' ? recovery.faultOf(scene) : faultOfArrival(scene, sort as 'all', after)));
      scene.end();
      if (!reason) continue;
      const sequence = printTimeline(scene.timeline, [TITLE]);
      const departure = { state: facts.state, reason, sequence, isCrash: false, isDeclared: false };
      return { name, status: 'broken', departures: [departure] };
    }
    return { name, status: 'holds', departures: [] };
  }
}

export interface TimelineFindings {
  expectations: ClaimReport[];
  states: number;
  visited: Set<string>;
  /** The chart's states in which the search left something untried. */
  stoppedAt: string[];
}

/** Explores the timelines of a chart with a listener, and holds it to the expectations in each state. */
export async function checkExpectations(
  settings: readonly Setting[],
  scope: Scope,
  expectations: readonly Expectation[],
): Promise<TimelineFindings> {
  const found: TimelineFindings = { expectations: [], states: 0, visited: new Set(), stoppedAt: [] };
  for (const setting of settings) {
    const space = new ExpectationSpace(setting, scope, expectations);
    const states = await space.search();
    for (const [index, expectation] of expectations.entries()) {
      if (found.expectations[index]?.status !== 'broken')
        found.expectations[index] = await space.judge(expectation, states);
    }
    found.states += states.length;
    for (const state of space.visited) found.visited.add(state);
    found.stoppedAt.push(...unfinished(states).flatMap(({ facts }) => facts.state || []));
  }
  return found;
}

/** A warning, if a response chart can go on sending a request that always fails. */
export async function endlessRetry([setting]: readonly Setting[], scope: Scope): Promise<Remark | undefined> {
  for (const how of ['throws', 'unheard', 'responds'] as const) {
    const [scene] = (await new ExpectationSpace(setting as Setting, scope, []).replay([[LISTEN]])) as [Scene];
    const isEndless = await retriesForEver(scene, how);
    scene.end();
    if (!isEndless) continue;
    const text = 'a request that keeps failing is retried for ever, and only a timeout or an abort ends it:';
    const lines = printTimeline(scene.timeline, [TITLE]).map((line) => `  ${line}`);
    return {
      text: [text, ...lines].join('\n'),
      state: scene.timeline.at(-1)?.states[0] as string,
      isCause: true,
    };
  }
  return undefined;
}
