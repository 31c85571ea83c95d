import type { LinkContext } from '../context/link-context.js';
import { OutboxFullError } from '../support/errors.js';

/** What a message costs beside its body. */
const BYTES_A_MESSAGE = 100;
/** Enough on its way to keep a fast transport busy. */
const COMFORTABLE_BYTES = 1_000_000;
const CONFIRMATIONS_IN_FLIGHT = 4;

/** Asked `count` times, when so many bytes had been sent, and events up to `id`. */
interface Question {
  readonly sent: number;
  readonly id: number;
  count: number;
}

/** Counts the bytes that a link has sent and some reader has not confirmed, which the transport is buffering. */
export class UnreadBytes {
  /** For each reader that owes an answer: the total that it has confirmed, and what it has been asked since. */
  readonly #pending = new Map<string, { confirmed: number; questions: Question[] }>();
  #sent = 0;
  #asked = 0;
  #confirmed = 0;
  #lastCheck = { asked: 0, confirmed: 0 };
  #unaskedEvents = 0;
  #overflow: Error | undefined;
  readonly #comfortable: number;

  /** `ask` puts a question to each reader, at least once in `mostUnaskedEvents`. */
  constructor(
    private readonly link: LinkContext,
    private readonly ask: () => void,
    private readonly mostUnaskedEvents = Infinity,
  ) {
    this.#comfortable = Math.min(COMFORTABLE_BYTES, link.maxBufferedBytes / 2);
  }

  get hasRoom(): boolean {
    return this.#sent - this.#confirmed < this.#comfortable;
  }

  /** The readers that owe an answer. */
  get readers(): string[] {
    return [...this.#pending.keys()];
  }

  /** The refusal of a broadcast, if the link is full. One serves a whole stall, so the default handler logs it once. */
  get refusal(): Error | undefined {
    const { label, maxBufferedBytes } = this.link;
    if (this.#sent - this.#confirmed < maxBufferedBytes) return undefined;
    return (this.#overflow ??= new OutboxFullError(
      `The bridge ${label} is full, so later broadcasts do not cross: what a peer or the server has yet to read has reached maxBufferedBytes (${maxBufferedBytes}). Await room() between broadcasts, and if that does not help, look for a blocked peer or server.`,
    ));
  }

  add(bytes: number): void {
    this.#sent += bytes + BYTES_A_MESSAGE;
    const isDue = this.#sent - this.#asked >= this.#comfortable / CONFIRMATIONS_IN_FLIGHT;
    if (!isDue && ++this.#unaskedEvents < this.mostUnaskedEvents) return;
    this.ask();
    this.#asked = this.#sent;
    this.#unaskedEvents = 0;
    this.#review();
  }

  /** A reader is being asked something that it answers once it has read all that was sent, up to event `id`. */
  expect(reader: string, id = 0): void {
    const pending = this.#pending.get(reader) ?? { confirmed: this.#asked, questions: [] };
    const last = pending.questions.at(-1);
    this.#pending.set(reader, pending);
    if (last?.sent === this.#sent) last.count++;
    else pending.questions.push({ sent: this.#sent, id, count: 1 });
  }

  /** An answer with `id` also stands for earlier ones that were lost. Without it, it is to the oldest question. */
  confirm(reader: string, id?: number): void {
    const pending = this.#pending.get(reader);
    if (!pending) return;
    const { questions } = pending;
    const oldest = questions[0] as Question;
    if (id === undefined) {
      pending.confirmed = oldest.sent;
      if (--oldest.count === 0) questions.shift();
    } else
      while (questions[0] && questions[0].id <= id) pending.confirmed = (questions.shift() as Question).sent;
    if (questions.length === 0) this.#pending.delete(reader);
    this.#review();
  }

  /** Whether the readers have confirmed more since the last call, but not yet all that they had been asked by then. */
  checkBacklog(): boolean {
    const { asked, confirmed } = this.#lastCheck;
    this.#lastCheck = { asked: this.#asked, confirmed: this.#confirmed };
    return confirmed < this.#confirmed && this.#confirmed < asked;
  }

  forget(reader: string): void {
    if (this.#pending.delete(reader)) this.#review();
  }

  /** What was on its way will never be confirmed. */
  reset(): void {
    this.#pending.clear();
    this.#asked = this.#sent;
    this.#review();
  }

  #review(): void {
    this.#confirmed = this.#asked;
    for (const { confirmed } of this.#pending.values())
      this.#confirmed = Math.min(this.#confirmed, confirmed);
    if (!this.hasRoom) return;
    this.#overflow = undefined;
    this.link.onProgress();
  }
}
