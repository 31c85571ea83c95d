import { explicitKind } from '../api/data.js';
import { describeKeys } from '../api/describe.js';
import { QuickListenerTypeError } from '../api/errors.js';
import { createEvent, heardOn, type EventType, type Keys } from '../api/event.js';
import { Audience, inOrder, type Placed } from '../delivery/audience.js';
import type { Completion, Delivery, Receiver } from '../delivery/delivery.js';
import type { DoneTurn } from '../delivery/dispatcher.js';
import type { Gate } from '../delivery/gate.js';
import type { Retention } from '../delivery/retention.js';
import type { Closable, KeyLife } from './key-life.js';
import type { KeyParts } from './key-parts.js';
import type { KeyTable } from './key-table.js';

export interface SenderParts extends KeyParts {
  readonly keyTable: KeyTable;
  readonly receivers: Audience<Receiver & Closable>;
  readonly retention: Retention;
}

// A function of its own, since a loop would make `post` too long for V8 to inline.
function markLatest(gates: readonly Gate[], id: number): void {
  for (const gate of gates) gate.latestId = id;
}

/** Puts broadcasts and done events in the queue, as their keys stand now. */
export class Sender {
  /** The running calls of `addStream`, which a done event on their keys stops. */
  readonly feeds = new Audience<Placed & { dispose(): void }>();
  /** The id of the latest null-key done event. */
  latestNullKeyDoneId = 0;

  constructor(private readonly parts: SenderParts) {}

  /** Gives the payload as the schemas of its keys make it, or throws. */
  check(keys: Keys, payload: unknown): unknown {
    const { schemas } = this.parts;
    return schemas ? schemas.check('data', keys, payload) : payload;
  }

  /** Broadcasts a checked payload of any kind, and returns the event's id. */
  post(keys: Keys, payload: unknown, completion?: Completion): number {
    const kind = explicitKind(payload);
    const type = kind ? kind.type : 'data';
    if (type === 'done') return this.finish(keys, completion);
    if (this.parts.policies && type === 'data') this.#refuseListWithPolicies(keys);
    return this.#add(type, keys, kind ? kind.value : payload, completion, this.parts.keyTable.gatesOn(keys));
  }

  /** A call of `done()`. Each key's chart decides whether that key closes. */
  finish(keys: Keys, completion?: Completion): number {
    const { keyTable, registry } = this.parts;
    const lives = (keys ?? [...keyTable.lives.keys()]).flatMap((key) => {
      const life = keyTable.open(key);
      return life?.askToClose() ? [life] : [];
    });
    if (keys === null) {
      registry.shutDown();
      this.latestNullKeyDoneId = this.parts.queue.nextId;
    }
    return this.close(keys, lives, completion);
  }

  /** Queues the done event that closes these lives, behind the broadcasts made so far. */
  close(keys: Keys, lives: readonly KeyLife[], completion?: Completion): number {
    const turn: DoneTurn = (delivery) => this.#closeMembers(lives, delivery);
    const id = this.#add('done', keys, turn, completion);
    const feeds = keys ? this.feeds.of(keys).map(([feed]) => feed) : this.feeds.everyone.toArray();
    for (const feed of feeds) if (keys === null || feed.keys !== null) feed.dispose();
    return id;
  }

  #refuseListWithPolicies(keys: Keys): void {
    const guarded =
      keys && keys.length > 1 ? keys.find((key) => this.parts.policies?.chartsOf(key)) : undefined;
    if (guarded === undefined) return;
    throw new QuickListenerTypeError(
      `Data cannot be broadcast on ${describeKeys(keys)} at once, because ${describeKeys([guarded])} has policies. Broadcast on each key by itself.`,
    );
  }

  #add(type: EventType, keys: Keys, payload: unknown, completion?: Completion, gates?: Gate[]): number {
    const { queue, monitor } = this.parts;
    const id = queue.add(type, keys, payload, completion, gates);
    if (gates) markLatest(gates, id);
    monitor.tap?.({ type: 'broadcast', event: createEvent(type, id, keys, payload) });
    return id;
  }

  /** The turn of a done event. It closes the members of its lives. Receivers on a pattern or the null key only see it. */
  #closeMembers(asked: readonly KeyLife[], delivery: Delivery): void {
    const { keyTable, receivers, retention, monitor } = this.parts;
    const { event } = delivery;
    const { keys } = event;
    this.parts.policies?.finish(keys);
    const lives = asked.filter((life) => life.confirmClose());
    const members = new Map<Closable, string | null>();
    for (const life of lives) {
      for (const member of life.members) if (!members.has(member)) members.set(member, keys && life.key);
    }
    if (!keys) for (const member of keyTable.unkeyed) members.set(member, null);
    // With no key counted as open, this gives only the receivers on a pattern or the null key.
    else for (const [onlooker, key] of receivers.of(keys, () => false)) members.set(onlooker, key);

    let reached = 0;
    for (const [member, key] of [...members].sort(inOrder)) {
      if (!member.hears(event.id)) continue;
      const isClosed = keys === null || member.keys !== null;
      if (member.receiveDone(heardOn(key, event), isClosed, delivery)) reached++;
    }
    retention.finish(event);
    if (!keys)
      for (const watcher of keyTable.watchers.everyone) if (watcher.since <= event.id) watcher.dispose();
    monitor.tap?.({ type: 'delivered', event, reached });
    for (const life of lives) life.endClose();
  }
}
