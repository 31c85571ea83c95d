export interface Link<Item> {
  /** Cleared on removal. `next` is kept, so that a walk standing on this link can go on. */
  item: Item | undefined;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;
}

/**
 * An ordered list with constant-time removal anywhere. A `Set` or an array would make taking many items
 * from the front quadratic.
 */
export class LinkedList<Item> {
  first: Link<Item> | undefined;
  last: Link<Item> | undefined;
  size = 0;

  add(item: Item): Link<Item> {
    const link: Link<Item> = { item, previous: this.last, next: undefined };
    if (this.last) this.last.next = link;
    else this.first = link;
    this.last = link;
    this.size++;
    return link;
  }

  remove(link: Link<Item>): void {
    const { previous, next } = link;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.last = previous;
    link.item = link.previous = undefined;
    this.size--;
  }

  shift(): Item | undefined {
    const item = this.first?.item;
    if (this.first) this.remove(this.first);
    return item;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let link = this.first; link; link = link.next) items.push(link.item as Item);
    return items;
  }
}

export function rosterOf<Name, Item>(rosters: Map<Name, LinkedList<Item>>, name: Name): LinkedList<Item> {
  const roster = rosters.get(name) ?? new LinkedList<Item>();
  rosters.set(name, roster);
  return roster;
}

/** Removes a link from the roster under a name. An emptied roster is forgotten. */
export function strikeOff<Name, Item>(
  rosters: Map<Name, LinkedList<Item>>,
  name: Name,
  link: Link<Item>,
): void {
  const roster = rosters.get(name) as LinkedList<Item>;
  roster.remove(link);
  if (roster.size === 0) rosters.delete(name);
}

/** Adds an item to the roster under a name, and returns its removal. */
export function enrol<Name, Item>(rosters: Map<Name, LinkedList<Item>>, name: Name, item: Item): () => void {
  const link = rosterOf(rosters, name).add(item);
  return () => strikeOff(rosters, name, link);
}
