import { covers, sharedKeys } from './addresses.js';
import { handOver } from './receipts.js';
import {
  Task,
  type Broadcast,
  type Context,
  type Depth,
  type Event,
  type Handle,
  type Member,
  type World,
} from './world.js';

/** A handle's wish that events be kept: of one of its keys, or with no `key` of all that it covers. */
export interface Retainer extends Member {
  kind: 'retainer';
  key: string | undefined;
  count: number;
  /** The id of the last event before the first call that made this wish, and before the latest. */
  first: number;
  latest: number;
}

/** A member that is yet to get what is retained, once the events up to the id `after` have had their turn. */
export interface Replay extends Depth {
  member: Member;
  after: number;
  /** Whether it has had what was retained so far, ahead of what a chart let go of. */
  wasEarly?: boolean;
  context: Context;
}

const allRetainers = (world: World): Retainer[] =>
  [...world.owned].filter((member): member is Retainer => member.kind === 'retainer');

const retainersOf = (world: World, key: string): Retainer[] =>
  allRetainers(world).filter((each) =>
    each.key === undefined ? covers(each.handle, key) : each.key === key,
  );

function clear(world: World, key: string): void {
  world.retained.delete(key);
  world.retainedUnnamed.delete(key);
}

/** Lets go of what nobody wants on a key, and of the oldest keys that nobody retains by name. */
function trim(world: World, key: string): void {
  const { retained, retainedUnnamed, limits } = world;
  const retainers = retainersOf(world, key);
  const count = Math.min(Math.max(0, ...retainers.map((each) => each.count)), limits.maxBacklog);
  if (count === 0 || !retained.has(key)) return clear(world, key);
  retained.set(key, retained.get(key)?.slice(-count) ?? []);
  if (retainers.some((each) => each.key === key)) return void retainedUnnamed.delete(key);
  for (const oldest of retainedUnnamed.add(key)) {
    if (retainedUnnamed.size <= limits.maxBacklog) return;
    world.dropped += retained.get(oldest)?.length ?? 0;
    clear(world, oldest);
  }
}

function trimFor(world: World, { key, handle }: Retainer): void {
  for (const each of key === undefined ? world.retained.keys() : [key])
    if (covers(handle, each)) trim(world, each);
}

export function retain(world: World, handle: Handle, count = 1): void {
  const { lastEventId: latest } = world;
  for (const key of handle.keys ?? [undefined]) {
    const dispose = (): void => {
      world.owned.delete(retainer);
      trimFor(world, retainer);
    };
    const retainer: Retainer = allRetainers(world).find(
      (each) => each.handle === handle && each.key === key,
    ) ?? {
      kind: 'retainer',
      handle,
      key,
      count,
      first: latest,
      latest,
      lives: [],
      dispose,
      abort: dispose,
    };
    world.owned.add(Object.assign(retainer, { count, latest }));
    trimFor(world, retainer);
  }
}

/** At a broadcast's turn, keeps it for each of its keys that delivers it and is retained. */
export function keep(world: World, broadcast: Broadcast, delivers: (key: string) => boolean): void {
  const { type, keys, id } = broadcast.event;
  if (type !== 'data' || broadcast.asker) return;
  const named = allRetainers(world).flatMap(({ key }) => key ?? []);
  for (const key of keys ?? new Set([...named, ...world.retained.keys()])) {
    if (!delivers(key) || !retainersOf(world, key).some(({ first }) => first < id)) continue;
    world.retained.set(key, [...(world.retained.get(key) ?? []), broadcast]);
    broadcast.isTaken = true;
    trim(world, key);
  }
}

/** The turn of a done event. */
export function stopRetaining(world: World, { keys, id }: Event): void {
  for (const key of keys ?? world.retained.keys()) clear(world, key);
  for (const { key, latest, ...retainer } of allRetainers(world)) {
    if (latest < id && (keys === null || (key !== undefined && keys.includes(key)))) retainer.dispose?.();
  }
}

/** What is retained at a handle's address, oldest first. */
export function retainedFor(world: World, handle: Handle): Broadcast[] {
  const found = [...world.retained].flatMap(([key, broadcasts]) => (covers(handle, key) ? broadcasts : []));
  if (found.length > 0) world.cite('retained');
  return [...new Set(found)].sort((a, b) => a.event.id - b.event.id);
}

/** The newest of what each key has kept last. What a policy held is kept after a later broadcast on the null key. */
export function latestFor(world: World, handle: Handle): Broadcast | undefined {
  const keptLast = [...world.retained].flatMap(([key, kept]) => (covers(handle, key) ? kept.slice(-1) : []));
  return retainedFor(world, handle).findLast((broadcast) => keptLast.includes(broadcast));
}

export function askForReplay(world: World, member: Member): void {
  world.replays.push({ member, after: world.lastEventId, context: world.context, ...world.nextDepth() });
}

/** What a chart lets go of goes ahead of the queue, and must not overtake the replays of those that it reaches. */
export function replayEarly(world: World, isReached: (member: Member) => boolean): void {
  for (const due of world.replays) {
    if (due.wasEarly || !isReached(due.member)) continue;
    due.wasEarly = true;
    replay(world, due);
  }
}

/** Nobody waits for a replayed event, and it cannot be unheard. */
export function replay(world: World, { member, context }: Replay): void {
  for (const original of retainedFor(world, member.handle)) {
    if (!world.present.has(member) || original.served.has(member)) continue;
    const again = {
      ...original,
      context,
      work: new Task(),
      receipts: [],
      failures: [],
      judges: [],
      policies: [],
      kept: undefined,
      series: undefined,
    };
    handOver(world, again, member, sharedKeys(original.event.keys, member.handle)[0] ?? null);
  }
}
