import type { AwaitQuiet } from '../programs/calls.js';
import { postDone } from './broadcasts.js';
import { newWait, type Wait } from './waits.js';
import type { Handle, Task, World } from './world.js';

/** These waits belong to the bus, so no `dispose()` ends them. */
const NO_HANDLE: Handle = { keys: null, name: 'bus', pauses: 0, held: [] };

function resolve(world: World, wait: Wait): void {
  world.waits.offer(wait, { event: { type: 'exit' }, rule: 'settled', outcome: { value: undefined } });
}

function finishKeys(world: World, wait: Wait): Task {
  return world.within(wait.context, () => postDone(world, null).work);
}

/** What is left of a `shutdown` after its done event is a `settled`. */
function settleAgain(world: World, wait: Wait): void {
  world.cite('shutdown');
  Object.assign(wait, { options: { ...wait.options, op: 'settled' }, hasSeenQuiet: false });
}

/** A call of `settled` or `shutdown`. */
export function awaitQuiet(world: World, options: AwaitQuiet): Task {
  return newWait(world, NO_HANDLE, options, (wait) => {
    wait.cleanUps.push((_outcome, cause) => {
      if (wait.options.op === 'shutdown' && cause === 'timeout' && !wait.hasSeenQuiet)
        finishKeys(world, wait);
    });
  }).promise;
}

/** Whether something waits in a limit's queue or for its next attempt, and will go on with no further call. */
function isWorkHeld({ keys, policies, waits }: World): boolean {
  const limits = [...policies.running(), ...keys.lives.filter((life) => life.counts())];
  const isBetweenAttempts = ({ handle, attempts }: Wait): boolean =>
    attempts.at(-1)?.result === 'failed' &&
    handle.keys?.length === 1 &&
    handle.keys.some((key) => policies.listFor(key)?.retryName);
  return limits.some(({ mayYetDeliver }) => mayYetDeliver) || [...waits.pending].some(isBetweenAttempts);
}

/** With nothing queued, lets the oldest `settled` or `shutdown` go on. Tells whether one did. */
export function passQuiet(world: World): boolean {
  const mayGoOn = ({ handle, hasSeenQuiet, options }: Wait): boolean =>
    handle === NO_HANDLE && !hasSeenQuiet && (options.op === 'settled' || !isWorkHeld(world));
  const wait = [...world.waits.pending].find(mayGoOn);
  if (!wait || world.running > 0) return false;
  wait.hasSeenQuiet = true;
  if (wait.options.op === 'settled') resolve(world, wait);
  else finishKeys(world, wait).whenFinished(() => settleAgain(world, wait));
  return true;
}
