export const MOST_RECORDS_A_BATCH = 2000;
/** Of those that began and ended within one batch, for each kind, so that a flood of one does not crowd out another. */
export const MOST_ENDED_UNSENT = 500;

export function takeFirst<Item>(items: Set<Item>, most: number): Item[] {
  const taken: Item[] = [];
  for (const item of items) if (taken.push(item) === most) break;
  for (const item of taken) items.delete(item);
  return taken;
}
