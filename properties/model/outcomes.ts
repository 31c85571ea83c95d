import type { ChartEvent, Gate } from './gates.js';
import type { Life } from './keys.js';
import type { Broadcast, Receipt, World } from './world.js';

/** A broadcast that a chart has let pass, and whose outcome it is yet to be told. */
export interface Running {
  broadcast: Broadcast;
  /** Whether the chart has been told of its turn, which comes first. */
  isAnnounced?: boolean;
  /** For a key's own chart, those of the key's members. */
  receipts?: Receipt[];
  /** Whether the chart has stopped delivering and begun again since. */
  isLate?: boolean;
  /** Whether it is a request whose caller had stopped waiting before the chart let it pass. */
  hadNoCaller?: boolean;
}

export const countReached = (receipts: Receipt[]): number =>
  receipts.filter(({ wasAccepted, member }) => wasAccepted && !member.isPassive).length;

const haveFinished = (receipts: Receipt[]): boolean => receipts.every(({ work }) => work.isFinished);

function failureAmong(receipts: Receipt[]): { error: unknown } | undefined {
  const errorResponse = receipts.flatMap(({ responses }) => responses).find(({ type }) => type === 'error');
  return (
    receipts.find(({ failure }) => failure)?.failure ?? (errorResponse && { error: errorResponse.value })
  );
}

/** What a key's own chart is told, which speaks only of the key's members. */
function outcomeForKey(life: Life, { broadcast, receipts = [] }: Running): ChartEvent | undefined {
  const reached = countReached(receipts);
  const caller = reached > 0 ? broadcast.asker : undefined;
  if (!haveFinished(receipts) && (!caller?.hasTimedOut || life.counts('running'))) return undefined;
  const failure = caller?.hasTimedOut ? {} : failureAmong(receipts);
  if (failure) return { type: 'bus.failure', reached, ...failure };
  return caller?.isWaiting ? undefined : { type: 'bus.success', reached };
}

/** What a policy is told, which speaks of all the receivers, and for a request of what its caller got. */
function outcomeForPolicy(policy: Gate, { broadcast, hadNoCaller }: Running): ChartEvent | undefined {
  const { asker, receipts, policies, judges, result } = broadcast;
  // A response can come while the others are yet to be called, and to be counted.
  const reached = broadcast.isBeingGiven ? 1 : countReached(receipts);
  const isHeld = [...policies, ...judges].some(({ held }) => held.includes(broadcast));
  const isKnownEarly = result !== undefined && !policy.counts('running');
  if (isHeld || !(isKnownEarly || (!broadcast.isBeingGiven && haveFinished(receipts)))) return undefined;
  const failure = failureAmong(receipts);
  // A backlog may have let go of it, and a request that only streams and waits took fails though no listener did.
  const wasHandled = broadcast.isBeingGiven || receipts.some(({ fate }) => fate === 'taken');
  const saysNothing = !failure && result !== 'timed out' && (!wasHandled || result === 'failed');
  if (reached === 0 || saysNothing || hadNoCaller || result === 'left')
    return { type: 'bus.success', reached: 0 };
  if (asker && !result) return undefined;
  const hasFailed = asker ? result !== 'answered' : failure !== undefined;
  return hasFailed ? { type: 'bus.failure', reached, ...failure } : { type: 'bus.success', reached };
}

function report<Judge extends Gate>(
  gate: Judge,
  broadcast: Broadcast,
  outcomeOf: (gate: Judge, running: Running) => ChartEvent | undefined,
): boolean {
  const running = gate.running.find((each) => each.broadcast === broadcast && each.isAnnounced);
  const outcome = running && outcomeOf(gate, running);
  if (!outcome) return false;
  gate.running = gate.running.filter((each) => each !== running);
  gate.tell({ ...outcome, id: broadcast.event.id, ...(running.isLate && { late: true }) });
  return true;
}

/** Tells each chart that let a broadcast pass of its outcome, if it has one by now. The lives of `first` come first. */
export function reportOutcomes(
  world: World,
  broadcast: Broadcast,
  first: readonly Life[] = [],
  only?: 'policies only',
): void {
  for (const life of only ? [] : new Set([...first, ...broadcast.judges]))
    report(life, broadcast, outcomeForKey);
  for (const policy of broadcast.policies.toReversed()) {
    if (!report(policy, broadcast, outcomeForPolicy)) continue;
    world.cite('policies-hear-outcomes');
    world.policies.noteIfIdle(policy.key);
  }
}
