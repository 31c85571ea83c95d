import { PROBES_A_TIMEOUT } from '../peers/peers.js';
import type { Wiring } from '../wiring.js';

/**
 * A link that is far behind reads no probe: events that arrive together run with no turn of the event loop between
 * them, and over NATS the probe waits behind the rest. It speaks between those events, lest its peers take it for gone.
 */
export class Pulse {
  /** When the link must speak, unless it catches up first. */
  #due: number | undefined;
  #cancelTimer: (() => void) | undefined;
  readonly #interval: number;

  constructor(
    private readonly link: Pick<Wiring, 'port' | 'after' | 'patience' | 'isPaired'>,
    private readonly speak: () => void,
    /** With a server, resolves when the link has read all that the server had for it. */
    private readonly catchUp: () => Promise<void> | undefined,
  ) {
    this.#interval = link.patience / PROBES_A_TIMEOUT;
  }

  /** Work is about to begin. */
  start(): void {
    if (this.#due !== undefined || this.link.isPaired) return;
    this.#due = this.#now() + this.#interval;
    this.#cancelTimer = this.link.after(
      this.#interval / 2,
      () => void (this.catchUp()?.then(this.#rest) ?? this.#rest()),
    );
  }

  /** Some work has ended, and more may follow at once. */
  check(): void {
    if (this.#due === undefined) return this.start();
    const now = this.#now();
    if (now <= this.#due) return;
    this.#due = now + this.#interval;
    this.speak();
  }

  /** No later work starts it again. */
  stop(): void {
    this.#cancelTimer?.();
    this.#due = Infinity;
  }

  readonly #rest = (): void => {
    if (this.#due !== Infinity) this.#due = undefined;
  };

  #now(): number {
    return this.link.port.clock.now?.() ?? 0;
  }
}
