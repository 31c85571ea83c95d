import { attempt } from '../bus/support/tasks.js';
import type { InspectOptions } from './options.js';

/** Tells of a target's trouble once, and again only after it has worked. */
export class Alarm {
  isRaised = false;
  readonly #options: InspectOptions;

  constructor(options: InspectOptions) {
    this.#options = options;
  }

  raise(error: Error): void {
    if (this.isRaised) return;
    this.isRaised = true;
    const { onError } = this.#options;
    attempt(
      () => (onError ? onError(error) : console.warn('[quick-listener]', error.message)),
      () => {},
    );
  }

  clear(): void {
    this.isRaised = false;
  }
}
