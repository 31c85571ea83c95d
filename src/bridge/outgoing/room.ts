import { QuickListenerTimeoutError } from '../../bus/api/errors.js';
import { onAbort } from '../../bus/support/abort.js';
import type { After } from '../wiring.js';

export interface RoomOptions {
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
}

/** The senders that wait until a link can take more. */
export class Room {
  readonly #waiting = new Set<() => void>();

  constructor(
    private readonly label: string,
    private readonly after: After,
    private readonly isThereRoom: () => boolean,
  ) {}

  /** Calls back when there is room, and returns its cancellation. If there is room now, it does neither. */
  when(reaction: () => void): (() => void) | undefined {
    if (this.isThereRoom()) return undefined;
    this.#waiting.add(reaction);
    return () => this.#waiting.delete(reaction);
  }

  wait({ timeout = Infinity, signal }: RoomOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const end = (settle: () => void): void => {
        for (const undo of undoings) undo?.();
        settle();
      };
      const timeOut = (): void => {
        const message = `room() of the bridge over ${this.label} timed out after ${timeout} ms. The far side is slow or away.`;
        reject(new QuickListenerTimeoutError(message));
      };
      const stopWaiting = this.when(() => end(resolve));
      if (!stopWaiting) return resolve();
      const undoings = [
        stopWaiting,
        this.after(timeout, () => end(timeOut)),
        signal && onAbort(signal, () => end(() => reject(signal.reason))),
      ];
    });
  }

  /** Called whenever there may be room again. */
  offer(): void {
    if (this.#waiting.size === 0 || !this.isThereRoom()) return;
    const reactions = [...this.#waiting];
    this.#waiting.clear();
    for (const reaction of reactions) reaction();
  }
}
