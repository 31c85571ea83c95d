import { soon } from '../../bus/support/tasks.js';

/** Starts a timer, and returns its cancellation. */
export type After = (milliseconds: number, fire: () => void) => () => void;

/** A timer that runs at most once at a time. */
export class Timer {
  #cancel: (() => void) | undefined;

  /** With several `steps`, a wait that this thread has blocked through has time left to read what came meanwhile. */
  constructor(
    private readonly after: After,
    private readonly steps = 1,
  ) {}

  /** Does nothing if it is running already. */
  start(milliseconds: number, fire: () => void, stepsLeft = this.steps): void {
    this.#cancel ??= this.after(milliseconds / this.steps, () => {
      this.#cancel = undefined;
      if (stepsLeft > 1) this.start(milliseconds, fire, stepsLeft - 1);
      else fire();
    });
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}

/** Waits until the bus has delivered the broadcasts made so far, and the replies to those have been sent. */
export function afterReplies(task: () => void): void {
  soon(() => soon(task));
}
