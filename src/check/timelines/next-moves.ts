import type { Move } from '../../../properties/exploration/explore.js';
import type { Call } from '../../../properties/programs/calls.js';
import { advance, together } from '../moves.js';
import type { Scene } from './scene.js';

// A scene knows its own key.
const on = null;

export const LISTEN: Call = { op: 'listen', on };
export const BROADCAST: Call = { op: 'broadcast', on };
export const REQUEST: Call = { op: 'request', on };
export const DONE: Call = { op: 'done', on };
const DISPOSE: Call = { op: 'dispose', on };
const ABORT: Call = { op: 'abort' };
const QUICK: Call = { op: 'broadcast', on, payload: 'object' };
const ERROR: Call = { op: 'broadcast', on, payload: 'error' };
const EVICT: Call[] = [
  { op: 'configure', maxIdleKeys: 0 },
  { op: 'configure', maxIdleKeys: 1_000 },
];

/** Up to this, a search counts to a threshold one by one. It leaps to just below a higher one. */
const HIGHEST_COUNTED = 8;

type Choice = Call | Move | false;

export const burstOf = (count: number): Move => together(...Array.from({ length: count }, () => BROADCAST));

export const send = (event: { type: string }): Call => ({ op: 'send', key: '', event });

/** Lets time pass to the next timer, and to just before it. */
export function waitsOf(scenes: readonly Scene[]): Call[] {
  const soonest = Math.min(...scenes.flatMap(({ moments }) => moments));
  const { tick } = (scenes[0] as Scene).scope;
  if (soonest === Infinity) return [];
  return soonest > tick ? [advance(soonest), advance(soonest - tick)] : [advance(soonest)];
}

/** How many broadcasts to make next. */
function strideOf({ scope, running, ledger, clock }: Scene): number {
  const strides = scope.thresholds.flatMap(({ counts, limit, span }) => {
    if (counts === 'age') return [];
    const delivered = (): number => ledger.deliveries.filter((time) => clock.now() - time < span).length;
    const level =
      counts === 'delivered' ? delivered() : counts === 'held' ? ledger.held.size : running.length;
    if (level === 0 || level > limit) return [];
    return limit > HIGHEST_COUNTED ? Math.max(1, limit - level - 1) : 1;
  });
  return strides.length > 0 ? Math.min(...strides) : 1;
}

function endingsOf({ running, wait }: Scene): Call[] {
  // Callbacks that a chart cannot tell apart need not each be tried.
  const sorts = running.map(({ sent, isLate, hasResponded }) =>
    [sent === wait?.sent, isLate, hasResponded].join(),
  );
  return sorts
    .flatMap((sort, index) => (sorts.indexOf(sort) === index ? running.length - 1 - index : []))
    .flatMap((nth): Call[] => [
      { op: 'finish', nth },
      { op: 'finish', nth, fails: true },
    ]);
}

function onKey(scene: Scene, waits: Call[], withLifecycle: boolean): Choice[] {
  const { scope, listeners, running, wait, ledger } = scene;
  const sends = scope.events.map(send);
  const traffic: Choice[] = [
    burstOf(strideOf(scene)),
    scope.noticesRepeats && { op: 'broadcast', on, payload: 'string' },
    ...endingsOf(scene),
    ...waits,
    ...sends,
  ];
  // A key that is draining only waits for its callbacks, and its successor is like a first one.
  if (scene.isDraining && running.length > 0) return [...endingsOf(scene), ...waits];
  // The rest is tried with one callback fewer, which is enough to reach each state of a chart.
  if (running.length >= Math.max(2, scope.mostRunning)) return [...traffic, !!wait && ABORT];

  const hasMembers = withLifecycle || (scope.noticesMembers && running.length === 0);
  const hasTraffic = withLifecycle || scope.noticesMembers || listeners.length > 0;
  // A chart that never lets a key end would pile up its actors.
  const canJoin = scene.actors.length < 2;
  const load = running.length + ledger.held.size;
  const members: Choice[] = [
    canJoin && listeners.length < (scope.countsMembers ? 2 : 1) && LISTEN,
    hasMembers && listeners.length > 0 && DISPOSE,
    wait ? ABORT : hasMembers && canJoin && load < 2 && REQUEST,
  ];
  const endings: Choice[] = withLifecycle ? [DONE, EVICT] : [];
  // A state that a held broadcast ends at once can only be met within the tick that enters it.
  const releases = ledger.held.size > 0 ? [...sends, ...waits.slice(0, 1)] : [];
  return [
    ...(hasTraffic ? traffic : []),
    ...members,
    ...endings,
    withLifecycle && ledger.held.size === 0 && ERROR,
    load === 0 && hasTraffic && burstOf(2),
    // Only a broadcast that is queued already can meet a key that an outcome has just finished.
    withLifecycle && load === 0 && scope.endsAtOutcome && together(QUICK, BROADCAST),
    withLifecycle && load === 0 && together(BROADCAST, DONE),
    withLifecycle && load + listeners.length === 0 && together(BROADCAST, ...EVICT),
    withLifecycle && load === 0 && together(DONE, LISTEN, BROADCAST),
    ...releases.flatMap((release) =>
      [BROADCAST, ...members, ...endings].map((next) => next && together(release, ...[next].flat())),
    ),
  ];
}

function onWait(scene: Scene, waits: Call[]): Choice[] {
  const { scope, listeners, running, wait } = scene;
  const calls: Call[] =
    scope.kind === 'response'
      ? [REQUEST, { op: 'waitForResponse', on }]
      : [
          { op: 'waitForNewData', on },
          { op: 'waitForNewData', on, where: 'throws' },
          { op: 'waitForNewEvent', on, events: ['error'] },
          { op: 'broadcastAndWait', on },
        ];
  // Time can pass to just before it in any state, so one timeout that outlasts all the delays is enough.
  const timeout = scope.times.reduce((sum, time) => sum + time, 2 * scope.tick);
  const changeOfListener = listeners.length > 0 ? DISPOSE : LISTEN;
  // Each wait is an actor of its own, so one at a time shows all that its chart can do.
  if (!wait && running.length > 0) return endingsOf(scene);
  if (!wait) return [...calls, ...calls.map((call) => ({ ...call, timeout })), changeOfListener];
  return [
    ...endingsOf(scene),
    ...waits,
    running.length > 0 && { op: 'respond', payload: 'error' },
    !wait.sent && running.length === 0 && BROADCAST,
    !wait.sent && ERROR,
    ABORT,
    changeOfListener,
    DONE,
  ];
}

/** What a program can do next. The scenes have seen the same so far. `withLifecycle` adds `done()`, eviction and error events. */
export function nextMoves(scenes: readonly Scene[], withLifecycle = false): Move[] {
  const scene = scenes[0] as Scene;
  const { scope, running, ledger } = scene;
  if (running.length > scope.mostRunning || ledger.held.size > scope.mostHeld) return [];
  const waits = waitsOf(scenes);
  const choices = scope.kind === 'key' ? onKey(scene, waits, withLifecycle) : onWait(scene, waits);
  return choices.filter((choice) => choice !== false).map((choice) => [choice].flat());
}
