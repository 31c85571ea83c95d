export interface Link<Item> {
  /** All three are cleared on removal, so that whoever keeps a removed link keeps nothing else alive. */
  item: Item | undefined;
  previous: Link<Item> | undefined;
  next: Link<Item> | undefined;
}

const cutOff = (link: Link<unknown>): void => (link.next = undefined);

/**
 * An ordered list with constant-time removal anywhere. A `Set` or an array would make taking many items
 * from the front quadratic.
 */
export class LinkedList<Item> {
  first: Link<Item> | undefined;
  last: Link<Item> | undefined;
  size = 0;
  #isWalked = false;
  /** The links that were removed during the walk, and still lead on to the next. */
  #stale: Link<Item>[] | undefined;

  /** Gives the first link. Until `endWalk()`, a link that is removed keeps its `next`, so that a walk can go on from it. */
  beginWalk(): Link<Item> | undefined {
    const { first } = this;
    if (first) this.#isWalked = true;
    return first;
  }

  endWalk(): void {
    if (!this.#isWalked) return;
    this.#isWalked = false;
    if (!this.#stale) return;
    this.#stale.forEach(cutOff);
    this.#stale = undefined;
  }

  add(item: Item): Link<Item> {
    return this.addAfter(this.last, item);
  }

  /** With no link to follow, the item comes first. */
  addAfter(previous: Link<Item> | undefined, item: Item): Link<Item> {
    const next = previous ? previous.next : this.first;
    const link: Link<Item> = { item, previous, next };
    if (previous) previous.next = link;
    else this.first = link;
    if (next) next.previous = link;
    else this.last = link;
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
    if (this.#isWalked) (this.#stale ??= []).push(link);
    else link.next = undefined;
    this.size--;
  }

  shift(): Item | undefined {
    const item = this.first?.item;
    if (this.first) this.remove(this.first);
    return item;
  }

  /** Visits the items that are there now and still are at their turn. */
  forEachNewestFirst(visit: (item: Item) => void): void {
    const links = [];
    for (let link = this.last; link; link = link.previous) links.push(link);
    for (const link of links) if (link.item) visit(link.item);
  }

  [Symbol.iterator](): Iterator<Item> {
    return this.toArray().values();
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let link = this.first; link; link = link.next) items.push(link.item as Item);
    return items;
  }
}

export function listOf<Name, Item>(lists: Map<Name, LinkedList<Item>>, name: Name): LinkedList<Item> {
  let list = lists.get(name);
  if (!list) lists.set(name, (list = new LinkedList()));
  return list;
}

/** Removes a link from the list under a name. An emptied list is forgotten. */
export function removeFrom<Name, Item>(
  lists: Map<Name, LinkedList<Item>>,
  name: Name,
  link: Link<Item>,
): void {
  const list = lists.get(name) as LinkedList<Item>;
  list.remove(link);
  if (list.size === 0) lists.delete(name);
}

/** Adds an item to the list under a name, and returns its removal. */
export function addTo<Name, Item>(lists: Map<Name, LinkedList<Item>>, name: Name, item: Item): () => void {
  const link = listOf(lists, name).add(item);
  return () => removeFrom(lists, name, link);
}
