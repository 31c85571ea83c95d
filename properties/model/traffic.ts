// What the bus does for a key whose own chart sees traffic.
import type { Verdict } from './gates.js';
import { dropHeld, judgeHeld, release } from './judging.js';
import type { Life } from './keys.js';
import { countReached, reportOutcomes } from './outcomes.js';
import { handOver, inOrder } from './receipts.js';
import { keep, replayEarly } from './retention.js';
import type { Broadcast, Receipt, World } from './world.js';

/** Tells a chart that a broadcast has had its turn, at which the bus gave out `given`. */
export function announce(
  world: World,
  life: Life,
  broadcast: Broadcast,
  verdict: Verdict,
  given: Receipt[],
): void {
  const { type, id, data } = broadcast.event;
  if (type !== 'data' || verdict === 'outdated') return;
  const receipts = given.filter(
    ({ member }) => verdict === 'delivered' && !member.isPassive && member.lives.includes(life),
  );
  life.tell({ type: 'bus.broadcast', id, data, verdict, reached: countReached(receipts) });
  for (const running of life.running)
    if (running.broadcast === broadcast) Object.assign(running, { receipts, isAnnounced: true });
  reportOutcomes(world, broadcast);
}

/** Whether a life's chart has yet to be told of something that was broadcast before now. */
export function isBehind({ queue, turn, catchUps, policies }: World, life: Life): boolean {
  const broadcasts = turn && 'judges' in turn ? [turn, ...queue] : queue;
  const isOnItsWay = life.seesTraffic && policies.running(life.key).some(({ held }) => held.length > 0);
  return isOnItsWay || catchUps.has(life) || broadcasts.some(({ judges }) => judges.includes(life));
}

/** The key has entered a state that delivers, from one that does not. */
export function startDelivering(world: World, life: Life): void {
  if (life.running.length > 0) world.cite('late-outcomes');
  if (life.counts('running')) for (const running of life.running) running.isLate = true;
  else life.running = [];
  catchUpSoon(world, life);
}

/** What a life holds is due: to be delivered, or to be let go if the life has ended. */
export function catchUpSoon(world: World, life: Life): void {
  if (life.held.length > 0 && !world.catchUps.has(life)) world.catchUps.set(life, world.nextDepth());
}

function giveToMembers(world: World, life: Life, broadcast: Broadcast): Receipt[] {
  replayEarly(world, ({ lives }) => lives.includes(life));
  keep(world, broadcast, (each) => each === life.key);
  const given: Receipt[] = [];
  broadcast.isBeingGiven = true;
  for (const member of inOrder(world).filter((each) => each.hear && each.lives.includes(life))) {
    if (world.present.has(member) && !broadcast.served.has(member))
      given.push(handOver(world, broadcast, member, broadcast.event.keys && life.key));
  }
  broadcast.isBeingGiven = false;
  return given;
}

/** Gives what a life holds its second turn, for as long as the key delivers. */
export function deliverHeld(world: World, life: Life): void {
  judgeHeld(world, life, (broadcast, verdict) => {
    const given = verdict === 'delivered' ? giveToMembers(world, life, broadcast) : [];
    announce(world, life, broadcast, verdict, given);
    release(world, broadcast);
  });
  if (life.isEnded && life.members.size === 0) dropHeld(world, life, life.held, 'closed');
  world.catchUps.delete(life);
}
