import { busError, show } from '../programs/samples.js';
import { reportOutcomes } from './outcomes.js';
import { Task, type Broadcast, type Member, type Receipt, type Series, type World } from './world.js';

/** The listeners that a request has reached. */
export const reachedBy = ({ receipts }: Broadcast): Receipt[] =>
  receipts.filter(({ member, fate }) => member.kind === 'listener' && fate === 'taken');

/** The responses that a `requestAll` has so far. */
export const answersTo = (broadcast: Broadcast | undefined): unknown[] =>
  broadcast?.receipts.flatMap(({ answer }) => (answer ? [answer.value] : [])) ?? [];

/** One holder of a broadcast lets it go. After the last, it is unheard if nobody has taken it. */
export function letGo(world: World, broadcast: Broadcast): void {
  const { event, isTaken, asker, unheardFor, context } = broadcast;
  if (--broadcast.holders > 0 || isTaken || (asker && !asker.gathers) || event.type === 'done') return;
  // What a policy stops is told by its promise. A `broadcastAndWait` outlasts its promise, so it may have none left.
  if (broadcast.refusal && (asker || (broadcast.wait && world.waits.pending.has(broadcast.wait)))) return;
  world.cite('unheard');
  world.within(context, () => world.trace.told(`onUnheard(${show(event)}, ${unheardFor})`));
}

const seriesOf = ({ member, broadcast }: Receipt): Series | undefined =>
  member.kind === 'listener' && !member.isPassive ? broadcast.series : undefined;

/** Notes what has become of an event that a member was given, or has held. */
export function conclude(world: World, receipt: Receipt, fate: Receipt['fate']): void {
  const { broadcast, member } = receipt;
  if (fate === 'held') return;
  receipt.fate = fate;
  if (fate === 'dropped' && seriesOf(receipt)) {
    receipt.failure = { error: busError('Limit') };
    if (broadcast.kept) broadcast.kept.push(busError('Limit'));
    else world.unhandled(busError('Limit'), broadcast);
  }
  if (!member.isPassive) {
    if (fate === 'taken') broadcast.isTaken = true;
    else if (fate !== 'skipped') broadcast.unheardFor = fate;
    letGo(world, broadcast);
  }
  receipt.work.release();
}

/** The broadcast waits no longer for this member. */
export function stopAwaiting(receipt: Receipt): void {
  if (!receipt.isAwaited) return;
  receipt.isAwaited = false;
  receipt.broadcast.work.release();
}

function give(world: World, receipt: Receipt): void {
  const { broadcast, member } = receipt;
  broadcast.served.add(member);
  conclude(world, receipt, world.within(broadcast.context, () => member.hear?.(receipt)) ?? 'ignored');
}

function giveInSeries(world: World, series: Series, receipt: Receipt): void {
  series.isBusy = true;
  receipt.work.whenFinished(() => {
    series.isBusy = false;
    series.hasFailed ||= receipt.failure !== undefined;
    if (series.waiting.length > 0 && !world.catchUps.has(series))
      world.catchUps.set(series, world.nextDepth());
  });
  if (series.hasFailed) world.cite('serial');
  // Two keys that let go of it one after the other can each put a listener in the series.
  const isDue = world.present.has(receipt.member) && !receipt.broadcast.served.has(receipt.member);
  if (series.hasFailed || !isDue) conclude(world, receipt, 'skipped');
  else give(world, receipt);
}

/** Calls the next listeners of a serial broadcast, up to one that does not finish at once. */
export function continueSeries(world: World, series: Series): void {
  world.cite('serial');
  while (!series.isBusy && series.waiting.length > 0)
    giveInSeries(world, series, series.waiting.shift() as Receipt);
  world.catchUps.delete(series);
}

/** Gives a broadcast to one member, which hears it on `key`. */
export function handOver(world: World, broadcast: Broadcast, member: Member, key: string | null): Receipt {
  const event = { ...broadcast.event, key };
  const isAwaited = !member.isPassive;
  const receipt: Receipt = {
    member,
    broadcast,
    event,
    fate: 'held',
    responses: [],
    isAwaited,
    work: new Task(),
  };
  if (member.handle.pattern) world.cite('patterns');
  if (member.isPassive) world.cite('passive');
  else {
    if (broadcast.receipts.push(receipt) > 1) world.cite('events-are-not-read-back');
    broadcast.holders++;
    broadcast.work.hold();
    receipt.work.whenFinished(() => {
      reportOutcomes(world, broadcast, member.lives);
      stopAwaiting(receipt);
    });
  }
  const series = seriesOf(receipt);
  if (!series) give(world, receipt);
  else if (series.isBusy || series.waiting.length > 0) series.waiting.push(receipt);
  else giveInSeries(world, series, receipt);
  receipt.wasAccepted = receipt.fate === 'taken' || receipt.fate === 'held';
  return receipt;
}

/** The members that are on their keys, in the order in which they get an event. */
export function inOrder(world: World): Member[] {
  const rank = ({ priority = 0 }: Member): number => priority;
  if ([...world.present].some(rank)) world.cite('priority');
  return [...world.present].sort((a, b) => Number(rank(a) < rank(b)) - Number(rank(a) > rank(b)));
}
