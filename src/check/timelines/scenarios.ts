// What a chart does in the long run, from a state that a search has found. Each gives the fault, if there is one.
import { advance } from '../moves.js';
import type { Sent } from './ledger.js';
import { BROADCAST, burstOf, DONE, LISTEN, REQUEST, send, waitsOf } from './next-moves.js';
import type { Scene } from './scene.js';
import { printMoment } from './timeline.js';

/** A scene that has not repeated itself after so many rounds is given the benefit of the doubt. */
const MOST_ROUNDS = 400;
const ROUNDS_OF_A_SAMPLE = 16;

const CLOSED = 'The chart ends its key, so later broadcasts reach nobody';

export const describeLoss = ({ number, loss }: Sent): string =>
  `Broadcast ${number} is ${loss === 'closed' ? 'dropped' : loss}`;

const stateOf = ({ timeline }: Scene): string | undefined => timeline.at(-1)?.states[0];

async function sendEvent(scene: Scene, type: string | undefined): Promise<void> {
  const event = scene.scope.events.find((each) => each.type === type);
  if (type !== undefined) await scene.play([event ? send(event) : DONE]);
}

async function finishCallbacks(scene: Scene): Promise<void> {
  while (scene.running.length > 0) await scene.play([{ op: 'finish', nth: scene.running.length - 1 }]);
}

/** Lets callbacks succeed and time pass, until nothing new happens or `isEnough`. Tells whether it got that far. */
async function rest(scene: Scene, isEnough = (): boolean => false): Promise<boolean> {
  for (const seen = new Set<string>(); seen.size < MOST_ROUNDS;) {
    await finishCallbacks(scene);
    const [wait] = waitsOf([scene]);
    const { name } = scene;
    if (!wait || isEnough() || seen.has(name)) return true;
    seen.add(name);
    await scene.play([wait]);
  }
  return false;
}

/** Whether each broadcast, or the last, is delivered once they stop. */
export async function faultOfArrival(
  scene: Scene,
  which: 'all' | 'last',
  after: string | undefined,
): Promise<string | undefined> {
  const { ledger } = scene;
  if (scene.wasListenerClosed) return CLOSED;
  const wanted = which === 'all' ? ledger.sent : ledger.sent.slice(-1);
  await sendEvent(scene, after);
  const isOver = await rest(scene, () => !wanted.some((sent) => ledger.held.has(sent)));
  const lost = wanted.find(({ loss }) => loss);
  const stuck = wanted.find((sent) => ledger.held.has(sent));
  if (lost)
    return `${describeLoss(lost)}${after === 'done' ? ' and not delivered at done()' : which === 'last' ? ', and no later one comes' : ''}`;
  if (stuck && isOver) return `Broadcast ${stuck.number} is held for ever in "${stateOf(scene)}"`;
  return undefined;
}

/** What a scene comes to repeat under steady traffic. */
interface Cycle {
  delivered: number;
  lost: number;
  /** The names of the scene on the way to it, and in it. */
  names: string[];
}

/** Broadcasts just before and just after each timer, and lets each callback succeed. */
async function keepBroadcasting(
  scene: Scene,
  known?: ReadonlySet<string>,
): Promise<Cycle | 'known' | undefined> {
  const { ledger, scope } = scene;
  const rounds = new Map<string, { delivered: number; lost: number; states: string[] }>();
  while (rounds.size < MOST_ROUNDS && !scene.wasListenerClosed) {
    await finishCallbacks(scene);
    const { name } = scene;
    const now = { delivered: ledger.deliveries.length, lost: ledger.lost.length, states: [...scene.visited] };
    const before = rounds.get(name);
    if (known?.has(name)) return 'known';
    if (before) {
      const names = [...rounds.keys()];
      // The states of a round are written down at the start of the next.
      for (const { states } of [...rounds.values()].slice(names.indexOf(name) + 1))
        for (const state of states) scene.visited.add(state);
      return { delivered: now.delivered - before.delivered, lost: now.lost - before.lost, names };
    }
    rounds.set(name, now);
    scene.visited.clear();
    if (ledger.held.size < scope.mostHeld) await scene.play([BROADCAST]);
    await finishCallbacks(scene);
    const wait = waitsOf([scene]).at(-1);
    if (wait) await scene.play([wait]);
  }
  return undefined;
}

/** Plays a burst and then an even stream. It gives how many have been delivered after each, and stops once it is `behind`. */
async function sample(scene: Scene, behind: readonly number[] = []): Promise<number[]> {
  const { scope, ledger, clock } = scene;
  const limits = scope.thresholds.filter(({ counts }) => counts !== 'age').map(({ limit }) => limit);
  const gap = Math.min(...scope.times) / 2;
  const before = ledger.deliveries.length;
  await scene.play(burstOf(Math.max(2, ...limits) + 1));
  const counts = [ledger.deliveries.length - before];
  if ((counts[0] as number) < (behind[0] ?? 0)) return counts;
  for (let round = 0; round < ROUNDS_OF_A_SAMPLE; round++) {
    await finishCallbacks(scene);
    const end = gap < Infinity ? clock.now() + gap : 0;
    while (clock.now() < end && !scene.isEndless)
      await scene.play([advance(Math.min(end - clock.now(), ...scene.moments))]);
    await scene.play([BROADCAST]);
  }
  return [...counts, ledger.deliveries.length - before];
}

/** Judges whether a chart comes to deliver again as it did at its start. */
export class Recovery {
  /** The names of scenes that are known to recover. */
  readonly known = new Set<string>();
  #start:
    { cycle: Cycle | undefined; delivers: boolean; state: string | undefined; counts: number[] } | undefined;

  constructor(
    readonly newScene: () => Promise<Scene>,
    readonly after: string | undefined,
  ) {}

  async faultOf(scene: Scene): Promise<string | undefined> {
    const start = (this.#start ??= await this.#measureStart());
    if (scene.listeners.length === 0 && !scene.wasListenerClosed) await scene.play([LISTEN]);
    await sendEvent(scene, this.after);
    const cycle = await keepBroadcasting(scene, this.known);
    if (scene.wasListenerClosed) return CLOSED;
    if (cycle === undefined || cycle === 'known') return undefined;
    const states = [...new Set([...scene.visited, stateOf(scene)])].map((state) => `"${state}"`).join(', ');
    const though = `Though broadcasts keep coming and callbacks succeed, it stays in ${states}`;
    if (start.delivers && cycle.delivered === 0) return `${though} and delivers nothing`;
    if (start.cycle?.lost === 0 && cycle.lost > 0)
      return `${though} and loses broadcasts, as it did not at its start`;

    await rest(scene);
    // A chart with a context can be in its first state and yet not as it was.
    const hasContext = scene.actors.some(({ chart }) => chart.config.context);
    if (hasContext || !scene.visited.has(start.state as string)) {
      const since = scene.clock.now();
      const counts = await sample(scene, start.counts);
      const [got, wanted] = [counts.at(-1) as number, start.counts[counts.length - 1] as number];
      const traffic = counts.length === 1 ? 'the last burst' : `the broadcasts from ${printMoment(since)} on`;
      if (got < wanted)
        return `${though}. It delivers ${got} of ${traffic}, where at its start it would deliver ${wanted}`;
    }
    for (const name of cycle.names) this.known.add(name);
    return undefined;
  }

  async #measureStart(): Promise<{
    cycle: Cycle | undefined;
    delivers: boolean;
    state: string | undefined;
    counts: number[];
  }> {
    const [steady, sampled] = [await this.newScene(), await this.newScene()];
    const cycle = (await keepBroadcasting(steady)) as Cycle | undefined;
    const counts = await sample(sampled);
    for (const scene of [steady, sampled]) scene.end();
    return { cycle, delivers: steady.ledger.deliveries.length > 0, state: sampled.firstState, counts };
  }
}

/** Whether a request that fails each time in this way is sent again without end. */
export async function retriesForEver(scene: Scene, how: 'unheard' | 'throws' | 'responds'): Promise<boolean> {
  if (how === 'unheard') await scene.play([{ op: 'dispose', on: null }]);
  await scene.play([REQUEST]);
  const attemptsAt = new Map<string, number>();
  while (scene.wait?.sent && attemptsAt.size < MOST_ROUNDS) {
    const { name, wait } = scene;
    const { attempts } = wait.sent as Sent;
    if (attemptsAt.has(name)) return attempts > (attemptsAt.get(name) as number);
    attemptsAt.set(name, attempts);
    const [pause] = waitsOf([scene]);
    const callback = scene.running.at(-1);
    if (callback && how === 'responds' && !callback.hasResponded)
      await scene.play([{ op: 'respond', payload: 'error' }]);
    else if (callback) await scene.play([{ op: 'finish', fails: true }]);
    else if (pause) await scene.play([pause]);
  }
  return false;
}
