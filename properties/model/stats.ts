import { showStats } from '../harness/trace.js';
import { countQueued } from './broadcasts.js';
import { Gate } from './gates.js';
import type { Addressed, Member, World } from './world.js';

const countListeners = (members: Member[]): number => members.filter(({ kind }) => kind !== 'wait').length;

const countBacklog = (members: Member[], gates: Gate[]): number =>
  members.reduce((sum, { backlog }) => sum + (backlog?.length ?? 0), 0) +
  gates.reduce((sum, { held }) => sum + held.length, 0);

export function countAll(world: World): string {
  // A life that has ended lets go of what it holds in a microtask, and is among the catch-ups until then.
  const gates = new Set([
    ...world.keys.lives,
    ...world.policies.running(),
    ...[...world.catchUps.keys()].filter((each) => each instanceof Gate),
  ]);
  return showStats({
    keys: world.keys.names().length,
    listeners: countListeners([...world.present]),
    waits: world.waits.pending.size,
    queued: countQueued(world),
    backlog: countBacklog([...world.owned], [...gates]),
    dropped: world.dropped,
  });
}

export function countOn(world: World, key: string): object {
  const isOnKey = (keys: Addressed): boolean => keys?.includes(key) ?? false;
  const members = [...world.present].filter(({ handle }) => isOnKey(handle.keys));
  const lives = world.keys.lives.filter((life) => life.key === key);
  const policies = world.policies.running(key);
  world.cite('key-stats');
  return {
    keys: Math.min(lives.length, 1),
    listeners: countListeners(members),
    waits: [...world.waits.pending].filter(({ handle }) => isOnKey(handle.keys)).length,
    queued: world.queue.filter(({ event }) => event.type !== 'done' && isOnKey(event.keys)).length,
    backlog: countBacklog(members, [...lives, ...policies]),
    dropped: policies.reduce((sum, { dropped }) => sum + dropped, lives.at(-1)?.dropped ?? 0),
  };
}
