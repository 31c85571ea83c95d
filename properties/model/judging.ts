// How a chart's tags decide on a broadcast, for a key's own chart and a policy alike.
import type { Gate, Verdict } from './gates.js';
import { reportOutcomes } from './outcomes.js';
import { letGo } from './receipts.js';
import type { Broadcast, UnheardReason, World } from './world.js';

/** A chart no longer holds a broadcast. */
export function release(world: World, broadcast: Broadcast): void {
  letGo(world, broadcast);
  broadcast.work.release();
}

export function dropHeld(world: World, gate: Gate, dropped: Broadcast[], reason: UnheardReason): void {
  gate.held = gate.held.filter((broadcast) => !dropped.includes(broadcast));
  for (const broadcast of dropped) {
    gate.refuse(broadcast, reason);
    reportOutcomes(world, broadcast, [], 'policies only');
    release(world, broadcast);
  }
}

function hold(world: World, gate: Gate, broadcast: Broadcast): Verdict {
  world.cite('charts-hold');
  if (gate.hasRoom()) {
    gate.hold(broadcast);
    return 'held';
  }
  world.cite('bounded-backlog');
  world.dropped++;
  gate.dropped++;
  return gate.refuse(broadcast, 'dropped');
}

function refuse(gate: Gate, broadcast: Broadcast): Verdict {
  gate.refuse(broadcast, 'refused');
  gate.withheld(broadcast, 'refused');
  return 'refused';
}

/** Whether it is a request that is sent again, and would replace something that is newer than its first attempt. */
const isOutdated = (gate: Gate, { firstId, event }: Broadcast): boolean =>
  firstId !== event.id && firstId < gate.newestId && gate.hasTag('holdsLatest') && !gate.hasTag('delivers');

/** Offers a new broadcast to a chart, reads its tags, and holds the broadcast if they say so. */
export function judge(world: World, gate: Gate, broadcast: Broadcast): Verdict {
  const isError = broadcast.event.type === 'error';
  const catchUpFirst = (): void => {
    if (gate.held.length > 0 && gate.hasTag('delivers')) gate.catchUp();
  };
  world.cite('charts-see-traffic');
  catchUpFirst();
  if (!isError) gate.newestId = Math.max(gate.newestId, broadcast.firstId);
  if (!gate.offer(broadcast)) return refuse(gate, broadcast);
  catchUpFirst();
  if (!isError && isOutdated(gate, broadcast)) {
    gate.refuse(broadcast, 'replaced');
    return 'outdated';
  }
  const holdsLatest = gate.hasTag('holdsLatest');
  if (gate.hasTag('delivers') || (holdsLatest && isError)) {
    if (!isError) gate.letPass(broadcast);
    return 'delivered';
  }
  if (!holdsLatest && !gate.hasTag('holds')) return refuse(gate, broadcast);
  gate.withheld(broadcast, 'held');
  // Replacing a request can take the key's last member, and so end the key.
  const isWanted = (): boolean => broadcast.asker?.isWaiting !== false && !gate.isEnded;
  if (holdsLatest && isWanted()) {
    for (const replaced of gate.held.slice(-1)) gate.withheld(replaced, 'replaced');
    dropHeld(world, gate, gate.held.slice(-1), 'replaced');
  }
  return isWanted() ? hold(world, gate, broadcast) : gate.refuse(broadcast, 'closed');
}

/** Offers what a chart holds again, oldest first, for as long as it delivers. `goOn` gets each that leaves it. */
export function judgeHeld(
  world: World,
  gate: Gate,
  goOn: (broadcast: Broadcast, verdict: Verdict) => void,
): void {
  for (let broadcast; (broadcast = gate.held[0]) && gate.hasTag('delivers');) {
    world.cite('charts-see-traffic');
    const isKept = gate.offer(broadcast);
    if (gate.held[0] !== broadcast || (isKept && !gate.hasTag('delivers'))) continue;
    gate.held.shift();
    if (isKept && broadcast.event.type === 'data') gate.letPass(broadcast);
    goOn(broadcast, isKept ? 'delivered' : refuse(gate, broadcast));
  }
}
