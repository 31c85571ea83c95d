const QUIET_MICROTASKS = 16;

/**
 * Lets microtasks run until `progress` has stood still for a while. It uses no timer, so it works under fake
 * timers, and whatever it sees has happened before any timer could fire.
 */
export async function runMicrotasks(progress: () => number = () => 0): Promise<void> {
  for (let quiet = 0, seen = progress(); quiet < QUIET_MICROTASKS; quiet++) {
    await Promise.resolve();
    if (seen !== progress()) [quiet, seen] = [0, progress()];
  }
}
