import { OutboxFullError } from '../faults.js';

/** What a message costs beside its body. */
const BYTES_A_MESSAGE = 100;
/** Enough on its way to keep a fast transport busy. */
const COMFORTABLE_BYTES = 1_000_000;
const CONFIRMATIONS_IN_FLIGHT = 4;

/** Counts the bytes that a link has sent and the far side has not confirmed, which the transport is buffering. */
export class Flow {
  /** The bytes that each awaited confirmation stands for, oldest first. */
  #asked: number[] = [];
  #unasked = 0;
  #unconfirmed = 0;
  #overflow: Error | undefined;
  readonly #comfortable: number;

  /** `ask` has `confirm` called once all that was sent has arrived, or tells that the transport cannot know. */
  constructor(
    private readonly label: string,
    private readonly most: number,
    private readonly ask: () => boolean,
    private readonly onRoom: () => void,
  ) {
    this.#comfortable = Math.min(COMFORTABLE_BYTES, most / 2);
  }

  get hasRoom(): boolean {
    return this.#unconfirmed < this.#comfortable;
  }

  /** The refusal of a broadcast, if the link is full. One serves a whole stall, so the default handler logs it once. */
  get refusal(): Error | undefined {
    if (this.#unconfirmed < this.most) return undefined;
    return (this.#overflow ??= new OutboxFullError(
      `The bridge over ${this.label} has ${this.most} bytes on their way, so later broadcasts do not cross. Await room() between broadcasts, or raise maxBufferedBytes.`,
    ));
  }

  add(bytes: number): void {
    this.#unconfirmed += bytes + BYTES_A_MESSAGE;
    this.#unasked += bytes + BYTES_A_MESSAGE;
    if (this.#unasked < this.#comfortable / CONFIRMATIONS_IN_FLIGHT) return;
    this.#asked.push(this.#unasked);
    this.#unasked = 0;
    if (!this.ask()) this.confirm();
  }

  confirm(): void {
    this.#unconfirmed -= this.#asked.shift() ?? 0;
    if (!this.hasRoom) return;
    this.#overflow = undefined;
    this.onRoom();
  }

  /** What was on its way will never be confirmed. */
  reset(): void {
    this.#asked = [];
    this.#unasked = this.#unconfirmed = 0;
    this.confirm();
  }
}
