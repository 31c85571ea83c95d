import { QuickListenerData } from '../bus/api/data.js';
import { badInput } from '../bus/api/describe.js';
import type { BusEvent } from '../bus/api/event.js';
import { unpack } from './wire/body.js';
import type { Asker, Turn } from '../bus/port.js';
import { unanswered, unsendable } from './faults.js';
import type { EventMessage, Reply } from './wire/frame.js';
import { OutgoingRequest } from './outgoing-request.js';
import { RecentMap } from './recent-map.js';
import type { Wiring } from './wiring.js';

/** A response that nobody awaited at the time needs its broadcast, so the latest are kept: so many, or so large. */
const MOST_REMEMBERED = 1_000;
const MOST_REMEMBERED_BYTES = 16_000_000;

/** A broadcast between its call and its turn. */
type Staged = { message: EventMessage; bytes: number } | { message?: undefined; cause: unknown };

/** What leaves the bus by one link, and the replies that come back. */
export class Outgoing {
  readonly #staged = new Map<number, Staged>();
  readonly #requests = new Map<number, OutgoingRequest>();
  readonly #remembered = new RecentMap<number, Turn['respond']>(MOST_REMEMBERED);

  constructor(private readonly link: Wiring) {}

  /** Copies the payload now. It is sent at its turn, when it is known whether a response is awaited. */
  stage(event: BusEvent, relayed: EventMessage | undefined): void {
    const { filter, bridgedBus, sharesDone, pack } = this.link;
    const { type, id } = event;
    const keys = filter.narrow(event.keys);
    if (keys === undefined || (type === 'done' && !sharesDone)) return;
    const origin = relayed?.origin ?? bridgedBus.address;
    const originId = relayed?.originId ?? id;
    try {
      const packed = type === 'done' ? undefined : pack(type === 'data' ? event.data : event.error);
      const message = { type, id, origin, originId, keys, body: packed?.body };
      this.#staged.set(id, { message, bytes: packed?.bytes ?? 0 });
    } catch (cause) {
      this.#staged.set(id, { cause });
    }
  }

  /** Tells whether the event is one that leaves by this link. */
  depart(turn: Turn, findAsker?: () => Asker | undefined): boolean {
    const { event } = turn;
    const staged = this.#staged.get(event.id);
    if (!staged) return false;
    this.#staged.delete(event.id);
    const asker = findAsker?.();
    if (asker) {
      const request = new OutgoingRequest(turn, asker, this.link.port.clock, this.#forget);
      this.#requests.set(event.id, request);
    }
    if (!staged.message) this.#refuse(event, staged.cause);
    else {
      this.link.outbox.add({
        send: () => this.#send(turn, staged.message, staged.bytes),
        onRefused: (cause) => this.#refuse(event, cause),
        onAbandoned: () => !asker?.completion,
      });
    }
    return true;
  }

  takeReply(from: string, reply: Reply): void {
    const request = this.#requests.get(reply.id);
    if (reply.type === 'response') {
      const value = unpack(reply.body);
      const respond = request?.turn.respond ?? this.#remembered.get(reply.id);
      request?.peers.delete(from);
      respond?.(reply.isError ? QuickListenerData.error(value) : QuickListenerData(value));
    } else if (reply.type === 'failed') {
      const errors = unpack(reply.body);
      if (!Array.isArray(errors)) throw badInput('Its errors', 'a list', errors);
      request?.dropPeer(from, errors);
    } else if (reply.type === 'unheard') {
      request?.dropPeer(from, []);
    } else if (request) {
      request.peers.set(from, true);
      this.link.peers.expect(from);
    } else {
      this.link.signal({ type: 'cancel', to: from, id: reply.id });
    }
  }

  *owing(): Iterable<string> {
    for (const request of this.#requests.values()) yield* request.peers.keys();
  }

  losePeer(address: string, cause: string): void {
    for (const request of this.#requests.values()) {
      if (request.peers.has(address)) {
        request.dropPeer(address, [unanswered(request.turn.event.keys, cause)]);
      }
    }
  }

  /** Fails the requests that have left. Those that are held can still be sent. */
  interrupt(cause: string): void {
    for (const request of this.#requests.values()) if (request.isSent) this.#giveUp(request, cause);
  }

  close(cause: string): void {
    this.#staged.clear();
    this.#remembered.clear();
    for (const request of this.#requests.values()) this.#giveUp(request, cause);
  }

  #giveUp(request: OutgoingRequest, cause: string): void {
    request.peers.clear();
    request.fail(unanswered(request.turn.event.keys, cause));
  }

  #send({ respond }: Turn, message: EventMessage, bytes: number): void {
    const { peers, isPaired } = this.link;
    const request = this.#requests.get(message.id);
    const audience = request || isPaired ? peers.on(message.keys) : [];
    if (request) {
      message.awaited = true;
      request.markSent(audience, !isPaired);
      for (const address of audience) peers.expect(address);
    }
    // A port would buffer without bound for an end that no longer reads.
    if (!isPaired || audience.length > 0) {
      const weight = Math.max(1, (bytes * MOST_REMEMBERED) / MOST_REMEMBERED_BYTES);
      this.#remembered.set(message.id, respond, weight);
      this.link.send(message);
    }
    request?.endIfHopeless();
  }

  #refuse(event: BusEvent, cause: unknown): void {
    const error = unsendable('A broadcast', event.keys, cause);
    this.#requests.get(event.id)?.fail(error);
    this.link.port.report(error, event);
  }

  readonly #forget = ({ turn, peers }: OutgoingRequest): void => {
    const { id } = turn.event;
    this.#requests.delete(id);
    for (const [to, hasTaken] of peers) if (hasTaken) this.link.signal({ type: 'cancel', to, id });
  };
}
