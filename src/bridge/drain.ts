import { QuickListenerTimeoutError } from '../bus/api/errors.js';
import { afterReplies, type Traffic } from './traffic.js';
import type { Wiring } from './wiring.js';

/** How long a `drain()` that has timed out still waits for its `bye` to leave. */
const LAST_WORDS = 250;

export interface DrainHost {
  readonly closed: Promise<unknown>;
  /** Whether it has events for peers that an outage keeps away. */
  isOwing(): boolean;
  /** Moves the link on, given whether work is left and whether it has stopped taking more. */
  advance(hasWork: boolean, hasStopped: boolean): void;
  close(): void;
  stopLeaving(): void;
}

/** Follows the work that a link must finish after `drain()`. */
export class Drain {
  /** Set once it has timed out. */
  error: Error | undefined;
  #isWanted = false;
  #hasStopped = false;
  #ownRequests = 0;

  constructor(
    private readonly link: Pick<Wiring, 'after' | 'label' | 'isPaired' | 'outbox'>,
    private readonly traffic: Traffic,
    private readonly host: DrainHost,
  ) {}

  /** Resolves when the link has closed. */
  async run(timeout: number): Promise<void> {
    const { after, label, isPaired, outbox } = this.link;
    let cancel = after(timeout, () => {
      this.error ??= new QuickListenerTimeoutError(
        `drain() of the bridge over ${label} timed out after ${timeout} ms, and closed it with work unfinished. Raise timeout, or check for a listener that never responds or a server that is away.`,
      );
      this.host.close();
      cancel = after(LAST_WORDS, () => this.host.stopLeaving());
    });
    this.#isWanted = true;
    this.traffic.incoming.onIdle = this.review;
    if (isPaired || outbox.isOpen) this.#advance();
    else this.review();
    await this.host.closed;
    cancel();
  }

  /** Later requests of its own are not waited for, so that a steady caller can drain. */
  stopTaking(): void {
    this.traffic.stopTaking(() => {
      this.#hasStopped = true;
      for (const caller of this.traffic.outgoing.callers()) {
        this.#ownRequests++;
        caller.whenOver(() => --this.#ownRequests === 0 && this.review());
      }
      this.#advance();
    });
  }

  /** There may be less to wait for. What a finishing listener has broadcast has its turn first. */
  readonly review = (): void => {
    if (this.#isWanted) afterReplies(this.#advance);
  };

  readonly #advance = (): void => {
    const hasWork = this.#ownRequests > 0 || this.traffic.isBusy || this.host.isOwing();
    this.host.advance(hasWork, this.#hasStopped);
  };
}
