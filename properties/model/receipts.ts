import { show } from '../programs/samples.js';
import { Task, type Broadcast, type Member, type Receipt, type World } from './world.js';

/** The listeners that a request has reached. */
export const reachedBy = ({ receipts }: Broadcast): Receipt[] =>
  receipts.filter(({ member, fate }) => member.kind === 'listener' && fate === 'taken');

/** One holder of a broadcast lets it go. After the last, it is unheard if nobody has taken it. */
export function letGo(world: World, broadcast: Broadcast): void {
  const { event, isTaken, asker, unheardFor, context } = broadcast;
  if (--broadcast.holders > 0 || isTaken || asker || event.type === 'done') return;
  world.cite('unheard');
  world.within(context, () => world.trace.told(`onUnheard(${show(event)}, ${unheardFor})`));
}

/** Notes what has become of an event that a member was given, or has held. */
export function conclude(world: World, receipt: Receipt, fate: Receipt['fate']): void {
  const { broadcast, member } = receipt;
  if (fate === 'held') return;
  receipt.fate = fate;
  if (!member.isPassive) {
    if (fate === 'taken') broadcast.isTaken = true;
    else broadcast.unheardFor = fate;
    letGo(world, broadcast);
  }
  receipt.work.release();
}

/** Gives a broadcast to one member, which hears it on `key`. */
export function handOver(world: World, broadcast: Broadcast, member: Member, key: string | null): Receipt {
  const event = { ...broadcast.event, key };
  const receipt: Receipt = { member, broadcast, event, fate: 'held', responses: [], work: new Task() };
  broadcast.served.add(member);
  if (member.isPassive) world.cite('passive');
  else {
    if (broadcast.receipts.push(receipt) > 1) world.cite('events-are-not-read-back');
    broadcast.holders++;
    broadcast.work.hold();
    receipt.work.whenFinished(() => broadcast.work.release());
  }
  conclude(world, receipt, world.within(broadcast.context, () => member.hear?.(receipt)) ?? 'ignored');
  return receipt;
}
