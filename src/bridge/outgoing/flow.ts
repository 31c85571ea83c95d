import { OutboxFullError } from '../faults.js';

/** What a message costs beside its body. */
const BYTES_A_MESSAGE = 100;
/** Enough on its way to keep a fast transport busy. */
const COMFORTABLE_BYTES = 1_000_000;
const CONFIRMATIONS_IN_FLIGHT = 4;

/** Counts the bytes that a link has sent and some reader has not confirmed, which the transport is buffering. */
export class Flow {
  /** For each reader that owes an answer: the total that it has confirmed, and then the total at each question. */
  readonly #marks = new Map<string, number[]>();
  #sent = 0;
  #asked = 0;
  #confirmed = 0;
  #unaskedEvents = 0;
  #overflow: Error | undefined;
  readonly #comfortable: number;

  /** `ask` puts a question to each reader, at least once in `mostUnaskedEvents`. */
  constructor(
    private readonly label: string,
    private readonly most: number,
    private readonly mostUnaskedEvents: number,
    private readonly ask: () => void,
    private readonly onRoom: () => void,
  ) {
    this.#comfortable = Math.min(COMFORTABLE_BYTES, most / 2);
  }

  get hasRoom(): boolean {
    return this.#sent - this.#confirmed < this.#comfortable;
  }

  get debtors(): Iterable<string> {
    return this.#marks.keys();
  }

  /** The refusal of a broadcast, if the link is full. One serves a whole stall, so the default handler logs it once. */
  get refusal(): Error | undefined {
    if (this.#sent - this.#confirmed < this.most) return undefined;
    return (this.#overflow ??= new OutboxFullError(
      `The bridge over ${this.label} has ${this.most} bytes on their way, so later broadcasts do not cross. Await room() between broadcasts, or raise maxBufferedBytes.`,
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

  /** A reader is being asked something that it answers once it has read all that was sent. */
  expect(reader: string): void {
    const marks = this.#marks.get(reader) ?? [this.#asked];
    this.#marks.set(reader, marks);
    marks.push(this.#sent);
  }

  /** Whether a reader has yet to answer a question that covers all that was sent. */
  isAsking(reader: string): boolean {
    return this.#marks.get(reader)?.at(-1) === this.#sent;
  }

  confirm(reader: string): void {
    const marks = this.#marks.get(reader);
    if (!marks) return;
    marks.shift();
    if (marks.length === 1) this.#marks.delete(reader);
    this.#review();
  }

  forget(reader: string): void {
    if (this.#marks.delete(reader)) this.#review();
  }

  /** What was on its way will never be confirmed. */
  reset(): void {
    this.#marks.clear();
    this.#asked = this.#sent;
    this.#review();
  }

  #review(): void {
    this.#confirmed = this.#asked;
    for (const [mark] of this.#marks.values()) this.#confirmed = Math.min(this.#confirmed, mark as number);
    if (!this.hasRoom) return;
    this.#overflow = undefined;
    this.onRoom();
  }
}
