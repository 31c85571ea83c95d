import { attempt } from '../bus/support/tasks.js';
import type { InspectOptions } from './options.js';

/** Tells of a target's trouble once, and again only after it has worked. */
export class Alarm {
  isRaised = false;
  readonly #onError: (error: Error) => unknown;

  constructor({ onError }: InspectOptions) {
    this.#onError = onError ?? ((error) => console.warn('[quick-listener]', error.message));
  }

  raise(error: Error): void {
    if (this.isRaised) return;
    this.isRaised = true;
    attempt(
      () => this.#onError(error),
      () => {},
    );
  }

  clear(): void {
    this.isRaised = false;
  }
}
