// A broadcast's way through its key's policies, and what each of them is told of it.
import { covers } from './addresses.js';
import { deliverDone, deliverToReceivers, findAudience } from './broadcasts.js';
import { dropHeld, judge, judgeHeld, release } from './judging.js';
import { countReached, reportOutcomes } from './outcomes.js';
import type { Verdict } from './gates.js';
import type { Policy } from './policies.js';
import { letGo } from './receipts.js';
import { replayEarly } from './retention.js';
import type { Broadcast, World } from './world.js';

/** Takes a broadcast on from one place in its key's list. Gives how many receivers took it, or 1 if it is held. */
function passFrom(world: World, broadcast: Broadcast, key: string, place: number): number {
  const policy = broadcast.policies[place]?.isEnded
    ? world.policies.use(key)[place]
    : broadcast.policies[place];
  if (policy) {
    world.cite('policies-come-first');
    broadcast.policies[place] = policy;
    return carryOut(world, policy, broadcast, judge(world, policy, broadcast));
  }
  if (broadcast.wasHeldByPolicy) {
    replayEarly(world, ({ handle }) => covers(handle, key));
    findAudience(world, broadcast);
  }
  const reached = countReached(deliverToReceivers(world, broadcast));
  return reached || Number(broadcast.judges.some(({ held }) => held.includes(broadcast)));
}

function carryOut(world: World, policy: Policy, broadcast: Broadcast, verdict: Verdict): number {
  const { id, data } = broadcast.event;
  broadcast.wasHeldByPolicy ||= verdict === 'held';
  const reached = verdict === 'delivered' ? passFrom(world, broadcast, policy.key, policy.place + 1) : 0;
  if (verdict !== 'outdated') policy.tell({ type: 'bus.broadcast', id, data, verdict, reached });
  for (const running of policy.running) if (running.broadcast === broadcast) running.isAnnounced = true;
  reportOutcomes(world, broadcast);
  return verdict === 'held' ? 1 : reached;
}

/** The turn of a broadcast that is no done event. */
function passPolicies(world: World, broadcast: Broadcast): void {
  const { type, keys } = broadcast.event;
  const [key] = type === 'data' && keys?.length === 1 ? keys : [];
  if (key === undefined) return void deliverToReceivers(world, broadcast);
  broadcast.policies = [
    ...world.policies.use(
      key,
      world.queue.some(({ event }) => event.type === 'done' && !event.keys),
    ),
  ];
  passFrom(world, broadcast, key, 0);
  world.policies.noteIfIdle(key);
}

/** Dispatches the oldest broadcast of the queue. */
export function deliver(world: World, broadcast: Broadcast): void {
  if (broadcast.event.type === 'done') deliverDone(world, broadcast);
  else passPolicies(world, broadcast);
  letGo(world, broadcast);
  broadcast.work.release();
  broadcast.isDelivered = true;
}

/** Passes on what a policy holds, for as long as it delivers. */
export function passHeld(world: World, policy: Policy): void {
  judgeHeld(world, policy, (broadcast, verdict) => {
    carryOut(world, policy, broadcast, verdict);
    release(world, broadcast);
  });
  world.catchUps.delete(policy);
  world.policies.noteIfIdle(policy.key);
}

export const dropAll = (world: World, policy: Policy): void => dropHeld(world, policy, policy.held, 'closed');
