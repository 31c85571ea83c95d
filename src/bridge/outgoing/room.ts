import { QuickListenerTimeoutError } from '../../bus/api/errors.js';
import { onAbort } from '../../bus/support/abort.js';
import { LinkedList } from '../../bus/support/linked-list.js';
import { soon } from '../../bus/support/tasks.js';
import type { After } from '../wiring.js';

/** Enough for a sender to come back from awaiting `room()`, through a function or two of its own, and broadcast. */
const MICROTASKS_TO_SEND = 16;

export interface RoomOptions {
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
}

/** The senders that wait until a link can take more. They go on one by one, or together they would overfill it. */
export class Room {
  readonly #waiting = new LinkedList<() => void>();
  /** How many microtasks the latest sender to go on still has to itself. */
  #pause = 0;

  constructor(
    private readonly label: string,
    private readonly after: After,
    private readonly isThereRoom: () => boolean,
  ) {}

  /** Whether a sender can go on without overtaking another. */
  get isFree(): boolean {
    return this.#waiting.size === 0 && this.isThereRoom();
  }

  /** Calls back at an `offer` that finds room. */
  enter(reaction: () => void): void {
    this.#waiting.add(reaction);
  }

  wait({ timeout = Infinity, signal }: RoomOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const end = (settle: () => void): void => {
        if (place.item) this.#waiting.remove(place);
        for (const undo of undoings) undo?.();
        settle();
      };
      const timeOut = (): void => {
        const message = `room() of the bridge over ${this.label} timed out after ${timeout} ms. The far side is slow or away.`;
        reject(new QuickListenerTimeoutError(message));
      };
      const undoings = [
        this.after(timeout, () => end(timeOut)),
        signal && onAbort(signal, () => end(() => reject(signal.reason))),
      ];
      const place = this.#waiting.add(() => end(resolve));
      this.offer();
    });
  }

  /** Called whenever there may be room again. */
  offer(): void {
    if (this.#waiting.size === 0 || this.#pause > 0 || !this.isThereRoom()) return;
    this.#pause = MICROTASKS_TO_SEND;
    soon(this.#countDown);
    this.#waiting.shift()?.();
  }

  readonly #countDown = (): void => {
    if (--this.#pause > 0) soon(this.#countDown);
    else this.offer();
  };
}
