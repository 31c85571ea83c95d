import { explicitKind } from '../api/data.js';
import { createEvent, type EventType, type Keys } from '../api/event.js';
import type { Reporter } from '../api/notes.js';
import type { Schemas } from '../api/schemas.js';
import { Audience, type Placed } from '../delivery/audience.js';
import type { Completion } from '../delivery/completion.js';
import type { Gate } from '../delivery/gate.js';
import type { DoneTurn } from '../delivery/dispatcher.js';
import type { Queue } from '../delivery/queue.js';
import { closeMembers, type ClosingHost } from './closing.js';
import type { KeyLife } from './key-life.js';

export interface SenderHost extends ClosingHost {
  readonly queue: Queue;
  readonly schemas: Schemas | undefined;
  readonly monitor: Reporter;
  readonly registry: { shutDown(): void };
}

/** Puts broadcasts and done events in the queue, as their keys stand now. */
export class Sender {
  /** The sources of broadcasts, which a done event on their keys stops. */
  readonly feeds = new Audience<Placed & { dispose(): void }>();
  readonly #host: SenderHost;

  constructor(host: SenderHost) {
    this.#host = host;
  }

  /** Gives the payload as the schemas of its keys make it, or throws. */
  check(keys: Keys, payload: unknown): unknown {
    const { schemas } = this.#host;
    return schemas ? schemas.check('data', keys, payload) : payload;
  }

  /** Broadcasts a checked payload of any kind, and returns the event's id. */
  post(keys: Keys, payload: unknown, completion?: Completion): number {
    const kind = explicitKind(payload);
    const type = kind ? kind.type : 'data';
    if (type === 'done') return this.finish(keys, completion);
    return this.#add(type, keys, kind ? kind.value : payload, completion, this.#host.keyTable.gatesOn(keys));
  }

  /** A call of `done()`. Each key's chart decides whether that key closes. */
  finish(keys: Keys, completion?: Completion): number {
    const { keyTable, registry } = this.#host;
    const lives = (keys ?? [...keyTable.lives.keys()]).flatMap((key) => {
      const life = keyTable.open(key);
      return life?.askToClose() ? [life] : [];
    });
    if (keys === null) registry.shutDown();
    return this.close(keys, lives, completion);
  }

  /** Queues the done event that closes these lives, behind the broadcasts made so far. */
  close(keys: Keys, lives: readonly KeyLife[], completion?: Completion): number {
    const turn: DoneTurn = (delivery) => closeMembers(this.#host, lives, delivery);
    const id = this.#add('done', keys, turn, completion);
    const feeds = keys ? this.feeds.of(keys).map(([feed]) => feed) : this.feeds.everyone.toArray();
    for (const feed of feeds) if (keys === null || feed.keys !== null) feed.dispose();
    return id;
  }

  #add(type: EventType, keys: Keys, payload: unknown, completion?: Completion, gates?: Gate[]): number {
    const { queue, monitor } = this.#host;
    const id = queue.add(type, keys, payload, completion, gates);
    if (gates) for (const gate of gates) gate.latestId = id;
    monitor.tap?.({ type: 'broadcast', event: createEvent(type, id, keys, payload) });
    return id;
  }
}
