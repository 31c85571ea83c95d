import type { AnyStateNode } from 'xstate';
import type { Move } from '../../properties/exploration/explore.js';
import type { Call, Reaction } from '../../properties/programs/calls.js';
import { nodesOf, type ChartKind } from '../bus/port.js';
import type { Arrow } from './probe.js';
import type { Run, Trials } from './trials.js';

const TIMEOUT = 10;

export const together = (...calls: Call[]): Move =>
  calls.map((call, index) => (index < calls.length - 1 ? { ...call, sameTick: true } : call));

/** The milliseconds until each timer fires, soonest first. The model has the deadline that a chart fails to arm. */
export function timersOf({ driver, model }: Run): number[] {
  const dues = [...driver.clock.timers, ...model.clock.timers].map(({ due }) => due - driver.clock.now());
  return [...new Set(dues)].filter(Number.isFinite).sort((first, second) => first - second);
}

export const advance = (milliseconds: number): Call => ({ op: 'advance', milliseconds });

const hasInnerDelay = (node: AnyStateNode): boolean => nodesOf(node).some(({ after }) => after.length > 0);

/** Whether two of a chart's delays can be under way at once, having begun at different times. */
const hasOverlappingDelays = (root: AnyStateNode): boolean =>
  nodesOf(root).some((node) => {
    const timed = Object.values(node.states).filter(hasInnerDelay).length;
    return (node.after.length > 0 && timed > 0) || (node.type === 'parallel' && timed > 1);
  });

/** What a program can do next to one key, within the scope of a check. */
export class Moves {
  readonly #trials: Trials;
  readonly #on: string;
  readonly #events: readonly { type: string }[];
  /** With one delay at a time, it makes no difference how much of it has passed. */
  readonly #hasOverlappingDelays: boolean;
  readonly #timeouts: number[];
  /** Only a guard that can ask `countRunning()` tells one unfinished callback from two. */
  readonly #mostRunning: number;

  constructor(trials: Trials, on: string, events: readonly { type: string }[], delays: readonly number[]) {
    this.#trials = trials;
    this.#on = on;
    this.#events = events;
    const { root } = trials.probe.chart.machine;
    this.#hasOverlappingDelays = hasOverlappingDelays(root);
    const isBlind = ({ guard = 'isEmpty' }: Arrow): boolean =>
      typeof guard === 'string' &&
      /^(is(Empty|Heard|Holding|Late|Failure|Repeat)$|(held|delivered|age) )/.test(guard);
    this.#mostRunning = trials.probe.arrows.every(isBlind) ? 1 : 2;
    const longest = delays.reduce((sum, delay) => sum + delay, TIMEOUT);
    // The long one can come during any pause between attempts, so a chart that resends needs no other.
    this.#timeouts = trials.probe.chart.resends ? [longest] : [...new Set([TIMEOUT, longest])];
  }

  of(run: Run): Move[] {
    const on = this.#on;
    const [soonest, second] = timersOf(run);
    // Letting most of a long timeout pass makes it come during the next delay.
    const isLong = [...run.model.waits.pending].some(({ options }) => (options.timeout ?? 0) > TIMEOUT);
    const timingMatters = this.#hasOverlappingDelays || (isLong && second === undefined);
    const byKind: Record<ChartKind, () => (Call | Move | false)[]> = {
      key: () => this.#onKey(run),
      wait: () => this.#onWait(run),
      response: () => this.#onResponse(run),
    };
    const isRunning = run.model.pendingCallbacks.length > 0;
    const moves: (Call | Move | false)[] = [
      ...byKind[this.#trials.kind](),
      isRunning && { op: 'finish' },
      isRunning && { op: 'finish', fails: true },
      soonest !== undefined && advance(soonest),
      soonest !== undefined && soonest > 1 && timingMatters && advance(soonest - 1),
      { op: 'dispose', on },
      { op: 'dispose', on, other: true },
      { op: 'done', on },
    ];
    return moves.filter((move) => move !== false).map((move) => [move].flat());
  }

  #onKey(run: Run): (Call | Move | false)[] {
    const on = this.#on;
    const { traffic, events } = this.#trials.probe.chart;
    const { backlog, waits } = run.driver.bus.stats();
    const life = run.port.lifeOf(on);
    const hasOutcomes = traffic?.some((type) => type !== 'bus.broadcast');
    // A chart that never lets a life end would pile them up.
    const canJoin = (isOther: boolean): boolean =>
      run.model.keys.lives.length < 2 && !hasListener(run, isOther);
    const mostRunning = this.#mostRunning + (life?.child.hasTag('delivers') ? 0 : 1);
    const canSend = backlog < 2 && run.model.pendingCallbacks.length < mostRunning;
    const sends = this.#events
      .filter(({ type }) => life?.child.snapshot._nodes.some(({ transitions }) => takes(transitions, type)))
      .map((event): Call => ({ op: 'send', key: on, event }));
    const broadcast: Call = { op: 'broadcast', on };
    const evict: Move = together(
      { op: 'configure', maxIdleKeys: 0 },
      { op: 'configure', maxIdleKeys: 1_000 },
    );
    const moves: (Call | Move | false)[] = [
      canJoin(false) && { op: 'listen', on },
      canJoin(true) && { op: 'listen', on, other: true, ...(hasOutcomes && { onData: { end: 'pend' } }) },
      canSend && broadcast,
      canSend && { op: 'broadcast', on: null },
      evict,
      ...sends,
    ];
    if (!traffic && !events.includes('*')) return moves;
    // A state that a held broadcast ends at once can only be met within the tick that enters it.
    const releases = backlog > 0 ? [...sends, ...timersOf(run).slice(0, 1).map(advance)] : [];
    return [
      ...moves,
      canSend && waits === 0 && !hasOutcomes && { op: 'request', on },
      canSend && together(broadcast, { op: 'done', on }),
      backlog + run.model.pendingCallbacks.length === 0 && together(broadcast, broadcast),
      ...releases.flatMap((release) => [
        canJoin(false) && together(release, { op: 'listen', on }),
        together(release, { op: 'dispose', on }),
        together(release, { op: 'done', on }),
        together(release, ...evict),
      ]),
    ];
  }

  #onWait(run: Run): (Call | false)[] {
    const on = this.#on;
    const canSend = run.model.pendingCallbacks.length === 0;
    return [
      ...this.#waits(run, [
        { op: 'waitForNewData', on },
        { op: 'waitForNewData', on, where: 'throws' },
        { op: 'waitForNewEvent', on },
        { op: 'waitForNewEvent', on, events: ['error'] },
        ...(canSend ? [{ op: 'broadcastAndWait', on } as const] : []),
      ]),
      !hasListener(run, true) && { op: 'listen', on, other: true, onData: { end: 'pend' } },
      canSend && { op: 'broadcast', on },
      { op: 'broadcast', on, payload: 'error' },
    ];
  }

  #onResponse(run: Run): (Call | false)[] {
    const on = this.#on;
    const reactions: Reaction[] = hasListener(run, true) ? [] : [{}, { end: 'throw' }];
    return [
      ...this.#waits(run, [
        { op: 'request', on },
        { op: 'waitForResponse', on },
      ]),
      ...reactions.map((onData): Call => ({ op: 'listen', on, other: true, onData })),
      { op: 'broadcast', on },
      { op: 'respond' },
      { op: 'respond', payload: 'error' },
    ];
  }

  /** Each wait is an actor of its own, so one at a time shows all that its chart can do. */
  #waits(run: Run, calls: Call[]): Call[] {
    if (run.model.waits.pending.size > 0) return [{ op: 'abort' }];
    const deadlines = [{ signal: 'live' }, ...this.#timeouts.map((timeout) => ({ timeout }))];
    return deadlines.flatMap((deadline) => calls.map((call) => ({ ...call, ...deadline }) as Call));
  }
}

export const listenersOf = ({ model }: Run): string[] =>
  [...model.present].filter(({ kind }) => kind === 'listener').map(({ handle }) => handle.name);

const hasListener = (run: Run, isOther: boolean): boolean =>
  listenersOf(run).some((name) => name.startsWith('other') === isOther);

const takes = (transitions: ReadonlyMap<string, unknown>, type: string): boolean =>
  transitions.has(type) || [...transitions.keys()].some((name) => name.endsWith('*'));
