import { QuickListenerData } from '../data.js';
import { badInput } from '../describe.js';
import type { BusEvent } from '../event.js';
import { unpack } from './body.js';
import type { Asker, Turn } from './bus-tap.js';
import { unanswered, unsendable } from './faults.js';
import type { EventMessage, Reply } from './frame.js';
import { Question } from './question.js';
import { RecentMap } from './recent-map.js';
import type { Wiring } from './wiring.js';

/** A response that nobody awaited at the time needs its broadcast, so the latest are kept: so many, or so large. */
const MOST_REMEMBERED = 1_000;
const MOST_REMEMBERED_BYTES = 16_000_000;

/** A broadcast between its call and its turn. */
type Staged = { message: EventMessage; bytes: number } | { message?: undefined; cause: unknown };

/** What leaves the bus by one link, and the replies that come back. */
export class Departures {
  readonly #staged = new Map<number, Staged>();
  readonly #questions = new Map<number, Question>();
  readonly #remembered = new RecentMap<number, Turn['respond']>(MOST_REMEMBERED);

  constructor(private readonly link: Wiring) {}

  /** Copies the payload now. It is sent at its turn, when it is known whether a response is awaited. */
  stage(event: BusEvent, relayed: EventMessage | undefined): void {
    const { filter, station, sharesDone, pack } = this.link;
    const { type, id } = event;
    const keys = filter.narrow(event.keys);
    if (keys === undefined || (type === 'done' && !sharesDone)) return;
    const origin = relayed?.origin ?? station.address;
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
      const question = new Question(turn, asker, this.link.core.clock, this.#forget);
      this.#questions.set(event.id, question);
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
    const question = this.#questions.get(reply.id);
    if (reply.type === 'response') {
      const value = unpack(reply.body);
      const respond = question?.turn.respond ?? this.#remembered.get(reply.id);
      question?.peers.delete(from);
      respond?.(reply.isError ? QuickListenerData.error(value) : QuickListenerData(value));
    } else if (reply.type === 'failed') {
      const errors = unpack(reply.body);
      if (!Array.isArray(errors)) throw badInput('Its errors', 'a list', errors);
      question?.dropPeer(from, errors);
    } else if (reply.type === 'unheard') {
      question?.dropPeer(from, []);
    } else if (question) {
      question.peers.set(from, true);
      this.link.peers.expect(from);
    } else {
      this.link.signal({ type: 'cancel', to: from, id: reply.id });
    }
  }

  *owing(): Iterable<string> {
    for (const question of this.#questions.values()) yield* question.peers.keys();
  }

  losePeer(address: string, cause: string): void {
    for (const question of this.#questions.values()) {
      if (question.peers.has(address)) {
        question.dropPeer(address, [unanswered(question.turn.event.keys, cause)]);
      }
    }
  }

  /** Fails the requests that have left. Those that are held can still be sent. */
  interrupt(cause: string): void {
    for (const question of this.#questions.values()) if (question.isSent) this.#giveUp(question, cause);
  }

  close(cause: string): void {
    this.#staged.clear();
    this.#remembered.clear();
    for (const question of this.#questions.values()) this.#giveUp(question, cause);
  }

  #giveUp(question: Question, cause: string): void {
    question.peers.clear();
    question.fail(unanswered(question.turn.event.keys, cause));
  }

  #send({ respond }: Turn, message: EventMessage, bytes: number): void {
    const { peers, isPaired } = this.link;
    const question = this.#questions.get(message.id);
    const audience = question || isPaired ? peers.on(message.keys) : [];
    if (question) {
      message.awaited = true;
      question.markSent(audience, !isPaired);
      for (const address of audience) peers.expect(address);
    }
    // A port would buffer without bound for an end that no longer reads.
    if (!isPaired || audience.length > 0) {
      const weight = Math.max(1, (bytes * MOST_REMEMBERED) / MOST_REMEMBERED_BYTES);
      this.#remembered.set(message.id, respond, weight);
      this.link.send(message);
    }
    question?.endIfHopeless();
  }

  #refuse(event: BusEvent, cause: unknown): void {
    const error = unsendable('A broadcast', event.keys, cause);
    this.#questions.get(event.id)?.fail(error);
    this.link.core.report(error, event);
  }

  readonly #forget = ({ turn, peers }: Question): void => {
    const { id } = turn.event;
    this.#questions.delete(id);
    for (const [to, hasTaken] of peers) if (hasTaken) this.link.signal({ type: 'cancel', to, id });
  };
}
