import { inOrder } from '../delivery/audience.js';
import type { Completion } from '../delivery/completion.js';
import type { Core } from '../parts.js';
import { createEvent, heardOn, type Keys } from '../api/event.js';
import type { KeyLife } from './key-life.js';
import type { Member } from '../members/member.js';
import type { Broadcast } from '../delivery/queue.js';

/** Queues the done event that closes these lives, behind the broadcasts made so far. */
export function queueDone(
  core: Core,
  keys: Keys,
  lives: readonly KeyLife[],
  completion?: Completion,
): number {
  const id = core.queue.add('done', keys, lives, completion);
  core.tap?.({ type: 'broadcast', event: createEvent('done', id, keys, undefined) });
  const feeds = keys ? core.feeds.of(keys).map(([feed]) => feed) : core.feeds.everyone.toArray();
  for (const feed of feeds) if (keys === null || feed.keys !== null) feed.dispose();
  return id;
}

/** A call of `done()`. Each key's chart decides whether that key closes. */
export function finish(core: Core, keys: Keys, completion?: Completion): number {
  const lives = (keys ?? [...core.keyring.lives.keys()]).flatMap((key) => {
    const life = core.keyring.newest(key);
    return life?.askToClose() ? [life] : [];
  });
  if (keys === null) core.registry.root?.send({ type: 'shutdown' });
  return queueDone(core, keys, lives, completion);
}

/** Gives a done event its turn: it closes the members of its lives, and null-key receivers see it pass. */
export function deliverDone(core: Core, { id, keys, payload, completion }: Broadcast): void {
  const lives = payload as readonly KeyLife[];
  const event = createEvent('done', id, keys, undefined);
  const members = new Map<Member, string | null>();
  for (const life of lives) {
    for (const member of life.members) if (!members.has(member)) members.set(member, keys && life.key);
  }
  const onlookers = keys?.length ? core.receivers.onNullKey.toArray() : [];
  for (const member of keys ? onlookers : core.unkeyed) members.set(member, event.key);

  let reached = 0;
  for (const [member, key] of [...members].sort(inOrder)) {
    if (!member.hears(event)) continue;
    const isClosed = keys === null || member.keys !== null;
    if (member.receiveDone(heardOn(key, event), isClosed, completion)) reached++;
  }
  core.tap?.({ type: 'delivered', event, reached });
  for (const life of lives) life.child.send({ type: 'drained' });
  completion?.endTurn();
}
