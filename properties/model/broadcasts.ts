import { busError, type Sample } from '../programs/samples.js';
import { sharedKeys } from './addresses.js';
import { judge } from './judging.js';
import type { Life } from './keys.js';
import { handOver, inOrder, stopAwaiting } from './receipts.js';
import { keep, stopRetaining } from './retention.js';
import { reportOutcomes } from './outcomes.js';
import { checkedResponse } from './schemas.js';
import { announce } from './traffic.js';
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

export const countQueued = (world: World): number =>
  world.queue.filter(({ event }) => event.type !== 'done').length;

function enqueue(
  world: World,
  keys: Addressed,
  { type, value }: Sample,
  audience: Broadcast['audience'] = [],
  closes: Life[] = [],
): Broadcast {
  const [data, error] = type === 'data' ? [value, undefined] : [undefined, value];
  const event = { type, id: ++world.lastEventId, key: keys?.[0] ?? null, keys, data, error };
  const broadcast: Broadcast = {
    event,
    context: world.context,
    audience,
    firstId: event.id,
    policies: [],
    judges: [],
    refusedOn: [],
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

function waysTo(
  world: World,
  { event: { keys }, judges, wasHeldByPolicy }: Broadcast,
  { handle, lives }: Member,
): Way[] {
  const shared = sharedKeys(keys, handle);
  if (handle.keys === null) return shared.map((key) => [key]);
  const passing = world.keys.delivering(
    lives.filter(({ key }) => keys?.includes(key) ?? true),
    keys === null,
  );
  return shared.flatMap((key) =>
    passing
      .filter((life) => key === null || key === life.key)
      .map((life): Way => [key, life.seesTraffic ? (wasHeldByPolicy ? judges[0] : life) : undefined]),
  );
}

/** Notes who is there now to hear a broadcast, and which of its keys' charts have a say. */
export function findAudience(world: World, broadcast: Broadcast): void {
  const { keys } = broadcast.event;
  const audience: Broadcast['audience'] = (broadcast.audience = []);
  broadcast.judges = world.keys.judges(keys, broadcast.wasHeldByPolicy);
  for (const member of inOrder(world)) {
    if (!member.hear) continue;
    const ways = waysTo(world, broadcast, member);
    const [first, second] = ways.map(([key]) => key);
    world.cite(keys && member.handle.keys ? 'key-isolation' : 'null-key-fan-out');
    if (second !== undefined) world.cite('exactly-once');
    if (first === '*' || first === '__proto__' || first === '') world.cite('keys-are-opaque');
    if (first !== undefined) audience.push([member, ways]);
  }
  broadcast.refusedOn = world.keys.refusing(keys);
  broadcast.unheardFor = broadcast.refusedOn.length > 0 ? 'refused' : 'no-listener';
}

export function post(world: World, keys: Addressed, sample: Sample): Broadcast {
  if (sample.type === 'done') return postDone(world, keys);
  if (sample.type === 'data') world.policies.assertJudgeable(keys);
  assertRoom(world);
  const broadcast = enqueue(world, keys, sample);
  findAudience(world, broadcast);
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
  for (const member of inOrder(world)) {
    const life = closes.find(({ members }) => members.has(member));
    const [seenOn] = member.handle.keys === null ? sharedKeys(keys, member.handle) : [];
    if (life) audience.push([member, [[keys && life.key]]]);
    else if (seenOn !== undefined || (keys === null && member.lives.length === 0))
      audience.push([member, [[seenOn ?? null]]]);
  }
  const broadcast = enqueue(world, keys, { type: 'done', value: undefined }, audience, closes);
  for (const member of world.owned) {
    if (member.kind !== 'source') continue;
    if (keys === null || keys.some((key) => member.handle.keys?.includes(key))) member.dispose?.();
  }
  return broadcast;
}

export function deliverDone(world: World, broadcast: Broadcast): void {
  world.policies.finish(broadcast);
  const closes = broadcast.closes.filter((life) => world.keys.draining(life));
  for (const [member, ways] of broadcast.audience) {
    const life = closes.find((each) => member.lives.includes(each));
    if (!life && member.lives.length > 0) continue;
    const event = {
      ...broadcast.event,
      key: life ? broadcast.event.keys && life.key : (ways[0]?.[0] ?? null),
    };
    const isClosed = event.keys === null || member.handle.keys !== null;
    if (!world.present.has(member)) world.cite('audience');
    else {
      world.cite(isClosed ? 'done-drains' : 'done-is-local');
      world.within(broadcast.context, () => member.hearDone?.(event, isClosed, broadcast));
    }
  }
  stopRetaining(world, broadcast.event);
  for (const member of world.owned) member.afterDone?.(broadcast.event);
  for (const life of closes) world.keys.drained(life);
}

/** Gives data or an error, which has passed any policies, to its audience as far as the keys' own charts allow. */
export function deliverToReceivers(world: World, broadcast: Broadcast): Receipt[] {
  const verdicts = new Map(broadcast.judges.map((life) => [life, judge(world, life, broadcast)]));
  const closedKeys = [...verdicts].flatMap(([{ key }, verdict]) => (verdict === 'delivered' ? [] : key));
  keep(world, broadcast, (key) => !closedKeys.includes(key) && !broadcast.refusedOn.includes(key));
  const given: Receipt[] = [];
  broadcast.isBeingGiven = true;
  for (const [member, ways] of broadcast.audience) {
    const way = ways.find(([, life]) => !life || verdicts.get(life) === 'delivered');
    if (!world.present.has(member)) world.cite('audience');
    else if (way) given.push(handOver(world, broadcast, member, way[0]));
  }
  broadcast.isBeingGiven = false;
  for (const [life, verdict] of verdicts) announce(world, life, broadcast, verdict, given);
  return given;
}

export function respond(world: World, receipt: Receipt, given: Sample): void {
  const { member, broadcast, responses } = receipt;
  if (member.isPassive) return;
  if (given.type === 'done') throw busError('Type');
  const response = checkedResponse(world, broadcast.event.keys, given);
  responses.push(response);
  if (broadcast.asker?.gathers === false)
    broadcast.result ??= response.type === 'data' ? 'answered' : 'failed';
  // The order shows only in that of the keys that the waits leave.
  for (const isTied of [true, false]) {
    for (const wait of [...world.present].filter((each) => !each.takesAnyResponse === isTied))
      if (world.present.has(wait)) wait.hearResponse?.(response, broadcast);
  }
  if (broadcast.asker?.gathers && receipt.isAwaited) {
    if (response.type === 'error') broadcast.failures.push(response.value);
    else receipt.answer = { value: response.value };
    stopAwaiting(receipt);
  }
  reportOutcomes(world, broadcast);
}
