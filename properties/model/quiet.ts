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

/** With nothing queued, lets the oldest `settled` or `shutdown` go on. Tells whether one did. */
export function passQuiet(world: World): boolean {
  const wait = [...world.waits.pending].find((each) => each.handle === NO_HANDLE && !each.hasSeenQuiet);
  if (!wait || world.running > 0) return false;
  wait.hasSeenQuiet = true;
  if (wait.options.op === 'settled') resolve(world, wait);
  else finishKeys(world, wait).whenFinished(() => settleAgain(world, wait));
  return true;
}
