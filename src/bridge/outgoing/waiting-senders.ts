import { QuickListenerTimeoutError } from '../../bus/api/errors.js';
import { onAbort, reasonOf } from '../../bus/support/abort.js';
import { LinkedList } from '../../bus/support/linked-list.js';
import { soon } from '../../bus/support/tasks.js';
import type { LinkContext } from '../context/link-context.js';

/** Enough for a sender to come back from awaiting `room()`, through a function or two of its own, and broadcast. */
const MICROTASKS_TO_SEND = 16;
/** Enough for the bus to deliver the broadcasts made so far, which count toward the link's bounds only then. */
const MICROTASKS_TO_DELIVER = 2;

/** The senders that wait until a link can take more. They go on one by one, or together they would overfill it. */
export class WaitingSenders {
  readonly #waiting = new LinkedList<() => void>();
  /** For so many microtasks, no sender goes on. */
  #pause = 0;

  constructor(
    private readonly link: LinkContext,
    private readonly hasRoom: () => boolean,
  ) {}

  /** Whether a sender can go on without overtaking another. */
  get isFree(): boolean {
    return this.#waiting.size === 0 && this.hasRoom();
  }

  /** Calls back at an `offer` that finds room. */
  add(reaction: () => void): void {
    this.#waiting.add(reaction);
  }

  /** The user's `room()`. */
  wait({ timeout = Infinity, signal }: { timeout?: number; signal?: AbortSignal }): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const end = (settle: () => void): void => {
        if (place.item) this.#waiting.remove(place);
        for (const undo of undoings) undo?.();
        settle();
      };
      const timeOut = (): void => {
        const message = `room() of the bridge ${this.link.label} timed out after ${timeout} ms. The far side is slow or away.`;
        reject(new QuickListenerTimeoutError(message));
      };
      const undoings = [
        this.link.after(timeout, () => end(timeOut)),
        signal && onAbort(signal, () => end(() => reject(reasonOf(signal)))),
      ];
      const place = this.#waiting.add(() => end(resolve));
      this.#pauseFor(MICROTASKS_TO_DELIVER);
    });
  }

  /** Called whenever there may be room again. */
  offer(): void {
    if (this.#waiting.size === 0 || this.#pause > 0 || !this.hasRoom()) return;
    this.#pauseFor(MICROTASKS_TO_SEND);
    this.#waiting.shift()?.();
  }

  #pauseFor(microtasks: number): void {
    if (this.#pause === 0) soon(this.#countDown);
    this.#pause = Math.max(this.#pause, microtasks);
  }

  readonly #countDown = (): void => {
    if (--this.#pause > 0) soon(this.#countDown);
    else this.offer();
  };
}
