import type { Life } from './keys.js';
import type { Broadcast, Receipt, World } from './world.js';

/** A broadcast that a life has delivered, and whose outcome its chart is yet to be told. */
export interface Running {
  broadcast: Broadcast;
  /** Those of the key's own members. Missing until its turn is over. */
  receipts?: Receipt[];
}

export const countReached = (receipts: Receipt[] = []): number =>
  receipts.filter(({ wasAccepted }) => wasAccepted).length;

function outcomeOf({ broadcast, receipts }: Running): { type: string; error?: unknown } | undefined {
  const { asker } = broadcast;
  if (!receipts) return undefined;
  const caller = countReached(receipts) > 0 ? asker : undefined;
  if (caller?.hasTimedOut) return { type: 'bus.failure' };
  if (receipts.some(({ work }) => !work.isFinished)) return undefined;
  const failure = receipts.find((receipt) => receipt.failure)?.failure;
  const errorResponse = receipts.flatMap(({ responses }) => responses).find(({ type }) => type === 'error');
  if (failure || errorResponse)
    return { type: 'bus.failure', error: failure ? failure.error : errorResponse?.value };
  return caller?.isWaiting ? undefined : { type: 'bus.success' };
}

/** Tells each chart that delivered a broadcast of its outcome there, if it has one by now. Those of `first` come first. */
export function reportOutcomes(world: World, broadcast: Broadcast, first: readonly Life[] = []): void {
  for (const life of new Set([...first, ...broadcast.judges])) {
    const running = life.running.find((each) => each.broadcast === broadcast);
    const outcome = running && outcomeOf(running);
    if (!outcome) continue;
    life.running = life.running.filter((each) => each !== running);
    world.keys.tell(life, { ...outcome, id: broadcast.event.id, reached: countReached(running.receipts) });
  }
}
