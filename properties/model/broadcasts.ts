import { busError, type Sample } from '../programs/samples.js';
import type { Life } from './keys.js';
import { handOver, letGo } from './receipts.js';
import { announce, judge, reportOutcomes } from './traffic.js';
import {
  Task,
  type Addressed,
  type Broadcast,
  type Handle,
  type Member,
  type Receipt,
  type Way,
  type World,
} from './world.js';

/** The keys that a broadcast and a receiver have in common, the broadcast's first one first. */
export function sharedKeys(addressed: Addressed, on: Addressed): (string | null)[] {
  if (addressed === null) return on?.length === 0 ? [] : [null];
  return addressed.filter((key) => on === null || on.includes(key));
}

export const countQueued = (world: World): number =>
  world.queue.filter(({ event }) => event.type !== 'done').length;

function enqueue(
  world: World,
  keys: Addressed,
  { type, value }: Sample,
  audience: Broadcast['audience'],
  closes: Life[] = [],
): Broadcast {
  const [data, error] = type === 'data' ? [value, undefined] : [undefined, value];
  const event = { type, id: ++world.lastEventId, key: keys?.[0] ?? null, keys, data, error };
  const broadcast: Broadcast = {
    event,
    context: world.context,
    audience,
    judges: type === 'done' ? [] : world.keys.judges(keys),
    served: new Set(),
    closes,
    isDelivered: false,
    work: new Task(),
    receipts: [],
    holders: 1,
    isTaken: false,
    unheardFor: 'no-listener',
    failures: [],
    ...world.nextDepth(),
  };
  world.cite('async-delivery');
  if (world.queue.length > 0) world.cite('fifo');
  world.queue.push(broadcast);
  return broadcast;
}

function assertRoom(world: World): void {
  const { depth, cascade } = world.nextDepth();
  const isTooDeep = depth + cascade.refusals > world.limits.maxCascade;
  if (!isTooDeep && countQueued(world) < world.limits.maxQueued) return;
  world.cite(isTooDeep ? 'bounded-cascade' : 'bounded-queue');
  cascade.refusals++;
  throw busError('Limit');
}

function waysTo(world: World, keys: Addressed, { handle, lives }: Member): Way[] {
  const shared = sharedKeys(keys, handle.keys);
  if (handle.keys === null) return shared.map((key) => [key]);
  const passing = world.keys.delivering(
    lives.filter(({ key }) => keys?.includes(key) ?? true),
    keys === null,
  );
  return shared.flatMap((key) =>
    passing
      .filter((life) => key === null || key === life.key)
      .map((life): Way => [key, life.seesTraffic ? life : undefined]),
  );
}

export function post(world: World, keys: Addressed, sample: Sample): Broadcast {
  if (sample.type === 'done') return postDone(world, keys);
  assertRoom(world);
  const audience: Broadcast['audience'] = [];
  for (const member of world.present) {
    if (!member.hear) continue;
    const ways = waysTo(world, keys, member);
    const [first, second] = ways.map(([key]) => key);
    world.cite(keys && member.handle.keys ? 'key-isolation' : 'null-key-fan-out');
    if (second !== undefined) world.cite('exactly-once');
    if (first === '*' || first === '__proto__' || first === '') world.cite('keys-are-opaque');
    if (first !== undefined) audience.push([member, ways]);
  }
  const broadcast = enqueue(world, keys, sample, audience);
  if (world.keys.refuses(keys)) broadcast.unheardFor = 'refused';
  return broadcast;
}

/** A handle's own broadcast, to which its next `waitForResponse` is tied. A done event has no response. */
export function postFrom(world: World, handle: Handle, sample: Sample): Broadcast {
  const broadcast = post(world, handle.keys, sample);
  if (sample.type !== 'done') handle.latest = broadcast;
  return broadcast;
}

export function postDone(world: World, keys: Addressed): Broadcast {
  const lives = (keys ?? world.keys.names()).flatMap((key) => world.keys.open(key) ?? []);
  if (keys === null) world.isShutDown = true;
  return announceDone(
    world,
    keys,
    lives.filter((life) => world.keys.close(life)),
  );
}

/** Queues the done event of lives that have begun to close, and stops the sources on its keys. */
export function announceDone(world: World, keys: Addressed, closes: Life[]): Broadcast {
  const audience: Broadcast['audience'] = [];
  for (const member of world.present) {
    const life = closes.find(({ members }) => members.has(member));
    const isOnlooker = member.handle.keys === null && keys?.length !== 0;
    if (life) audience.push([member, [[keys && life.key]]]);
    else if (isOnlooker || (keys === null && member.lives.length === 0))
      audience.push([member, [[keys?.[0] ?? null]]]);
  }
  const broadcast = enqueue(world, keys, { type: 'done', value: undefined }, audience, closes);
  for (const member of world.owned) {
    if (member.kind !== 'source') continue;
    if (keys === null || keys.some((key) => member.handle.keys?.includes(key))) member.dispose?.();
  }
  return broadcast;
}

function deliverDone(world: World, broadcast: Broadcast): void {
  for (const life of broadcast.closes) world.keys.draining(life);
  for (const [member, ways] of broadcast.audience) {
    const event = { ...broadcast.event, key: ways[0]?.[0] ?? null };
    const isClosed = event.keys === null || member.handle.keys !== null;
    if (!world.present.has(member)) world.cite('audience');
    else {
      world.cite(isClosed ? 'done-drains' : 'done-is-local');
      world.within(broadcast.context, () => member.hearDone?.(event, isClosed, broadcast));
    }
  }
  for (const life of broadcast.closes) world.keys.drained(life);
}

function deliverPayload(world: World, broadcast: Broadcast): void {
  const verdicts = new Map(broadcast.judges.map((life) => [life, judge(world, life, broadcast)]));
  const given: Receipt[] = [];
  for (const [member, ways] of broadcast.audience) {
    const way = ways.find(([, life]) => !life || verdicts.get(life) === 'delivered');
    if (!world.present.has(member)) world.cite('audience');
    else if (way) given.push(handOver(world, broadcast, member, way[0]));
  }
  for (const [life, verdict] of verdicts) announce(world, life, broadcast, verdict, given);
}

export function deliver(world: World, broadcast: Broadcast): void {
  if (broadcast.event.type === 'done') deliverDone(world, broadcast);
  else deliverPayload(world, broadcast);
  letGo(world, broadcast);
  broadcast.work.release();
  broadcast.isDelivered = true;
}

export function respond(world: World, { member, broadcast, responses }: Receipt, response: Sample): void {
  if (member.isPassive) return;
  if (response.type === 'done') throw busError('Type');
  responses.push(response);
  for (const wait of world.present) wait.hearResponse?.(response, broadcast);
  reportOutcomes(world, broadcast);
}
