// What the bus does for a key whose chart sees traffic. `Keys` stands between these rules and the chart.
import type { Life } from './keys.js';
import { countReached, reportOutcomes } from './outcomes.js';
import { handOver, inOrder, letGo } from './receipts.js';
import { keep, replayEarly } from './retention.js';
import type { Broadcast, Receipt, UnheardReason, World } from './world.js';

export type Verdict = 'delivered' | 'held' | 'refused';

function release(world: World, broadcast: Broadcast): void {
  letGo(world, broadcast);
  broadcast.work.release();
}

/** Lets go of broadcasts that a life holds. */
export function dropHeld(world: World, life: Life, dropped: Broadcast[], reason: UnheardReason): void {
  life.held = life.held.filter((broadcast) => !dropped.includes(broadcast));
  for (const broadcast of dropped) {
    broadcast.unheardFor = reason;
    release(world, broadcast);
  }
}

function hold(world: World, life: Life, broadcast: Broadcast): Verdict {
  world.cite('charts-hold');
  if (life.held.length >= world.limits.maxBacklog) {
    world.cite('bounded-backlog');
    world.dropped++;
    life.dropped++;
    broadcast.unheardFor = 'dropped';
    return 'refused';
  }
  broadcast.holders++;
  broadcast.work.hold();
  life.held.push(broadcast);
  return 'held';
}

/** Reads a life's tags at a broadcast's turn, and holds the broadcast if they say so. */
export function judge(world: World, life: Life, broadcast: Broadcast): Verdict {
  const { keys } = world;
  const isError = broadcast.event.type === 'error';
  const holdsLatest = keys.hasTag(life, 'holdsLatest');
  world.cite('charts-see-traffic');
  if (keys.hasTag(life, 'delivers') || (holdsLatest && isError)) {
    if (!isError) life.running.push({ broadcast });
    return 'delivered';
  }
  if (!holdsLatest && !keys.hasTag(life, 'holds')) {
    broadcast.unheardFor = 'refused';
    keys.withheld(life, broadcast, 'refused');
    return 'refused';
  }
  keys.withheld(life, broadcast, 'held');
  // Replacing a request can take the key's last member, and so end the key.
  const isWanted = (): boolean => broadcast.asker?.isWaiting !== false && keys.lives.includes(life);
  if (holdsLatest && isWanted()) {
    for (const replaced of life.held.slice(-1)) keys.withheld(life, replaced, 'replaced');
    dropHeld(world, life, life.held.slice(-1), 'replaced');
  }
  if (isWanted()) return hold(world, life, broadcast);
  broadcast.unheardFor = 'closed';
  return 'refused';
}

/** Tells a chart that a broadcast has had its turn, at which the bus gave out `given`. */
export function announce(
  world: World,
  life: Life,
  broadcast: Broadcast,
  verdict: Verdict,
  given: Receipt[],
): void {
  const { type, id, data } = broadcast.event;
  if (type !== 'data') return;
  const receipts = given.filter(
    ({ member }) => verdict === 'delivered' && !member.isPassive && member.lives.includes(life),
  );
  world.keys.tell(life, { type: 'bus.broadcast', id, data, verdict, reached: countReached(receipts) });
  for (const running of life.running) if (running.broadcast === broadcast) running.receipts = receipts;
  reportOutcomes(world, broadcast);
}

/** Whether a life's chart has yet to be told of something that was broadcast before now. */
export function isBehind({ queue, turn, catchUps }: World, life: Life): boolean {
  const broadcasts = turn && 'judges' in turn ? [turn, ...queue] : queue;
  return catchUps.has(life) || broadcasts.some(({ judges }) => judges.includes(life));
}

/** The key has entered a state that delivers, from one that does not. */
export function startDelivering(world: World, life: Life): void {
  if (life.running.length > 0) world.cite('late-outcomes');
  life.running = [];
  catchUpSoon(world, life);
}

/** What a life holds is due: to be delivered, or to be let go if the life has ended. */
export function catchUpSoon(world: World, life: Life): void {
  if (life.held.length > 0 && !world.catchUps.has(life)) world.catchUps.set(life, world.nextDepth());
}

/** Gives what a life holds its second turn, for as long as the key delivers. */
export function deliverHeld(world: World, life: Life): void {
  const isDue = (): boolean => life.held.length > 0 && world.keys.hasTag(life, 'delivers');
  if (isDue()) replayEarly(world, life);
  while (isDue()) {
    const broadcast = life.held.shift() as Broadcast;
    judge(world, life, broadcast);
    keep(world, broadcast, (each) => each === life.key);
    const key = broadcast.event.keys && life.key;
    const given: Receipt[] = [];
    for (const member of inOrder(world).filter((each) => each.hear && each.lives.includes(life))) {
      if (world.present.has(member) && !broadcast.served.has(member))
        given.push(handOver(world, broadcast, member, key));
    }
    announce(world, life, broadcast, 'delivered', given);
    release(world, broadcast);
  }
  if (!world.keys.lives.includes(life) && life.members.size === 0) dropHeld(world, life, life.held, 'closed');
  world.catchUps.delete(life);
}
