import type { LinkContext } from '../context/link-context.js';
import { PROBES_A_TIMEOUT } from '../peers/peers.js';

/**
 * A link that is far behind reads no probe: events that arrive together run with no turn of the event loop between
 * them, and over NATS the probe waits behind the rest. It speaks between those events, lest its peers take it for gone.
 */
export class KeepAlive {
  /** When the link must speak, unless it catches up first. */
  #due: number | undefined;
  #cancelTimer: (() => void) | undefined;

  constructor(
    private readonly link: LinkContext,
    private readonly speak: () => void,
  ) {}

  /** Work is about to begin. */
  start(): void {
    if (this.#due === undefined) this.check();
  }

  /** Some work has ended, and more may follow at once. */
  check(): void {
    const { after, line, finiteTimeout, carries } = this.link;
    const [now, interval] = [this.link.now(), finiteTimeout / PROBES_A_TIMEOUT];
    if (!carries || now <= (this.#due ?? -Infinity)) return;
    const isBehind = this.#due !== undefined;
    this.#due = now + interval;
    if (isBehind) {
      this.speak();
      // The NATS client would keep the message until the event loop turns.
      return void line.confirm?.();
    }
    // With a server, the link has caught up when it has read all that the server had for it.
    this.#cancelTimer = after(interval / 2, () => void (line.confirm?.().then(this.#rest) ?? this.#rest()));
  }

  stop(): void {
    this.#cancelTimer?.();
  }

  readonly #rest = (): void => (this.#due = undefined);
}
