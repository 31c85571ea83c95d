import type { Wait } from './waits.js';
import type { Broadcast, World } from './world.js';

/** Nobody will reject with a broadcast's failures, so they are unhandled. */
export function stopKeeping(world: World, broadcast: Broadcast): void {
  for (const error of broadcast.kept ?? []) world.unhandled(error, broadcast);
  broadcast.kept = undefined;
}

/** Keeps a broadcast's failures while a wait may yet reject with them, as its `verdict`. */
export function keepFailures(world: World, wait: Wait, broadcast: Broadcast): void {
  broadcast.kept = [];
  broadcast.wait = wait;
  wait.cleanUps.push((outcome) => {
    if (broadcast.verdict && 'reason' in outcome && outcome.reason === broadcast.verdict.reason)
      broadcast.kept = [];
    stopKeeping(world, broadcast);
  });
}
