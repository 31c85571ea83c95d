import { QuickListenerTimeoutError } from '../bus/api/errors.js';
import type { LinkContext } from './context/link-context.js';
import type { Protocol } from './protocols/protocol.js';
import { afterReplies } from './support/timers.js';

/** Follows the work that a link must finish after `drain()`, and tells its chart when there is none. */
export class Drain {
  /** Set once it has timed out. */
  error: Error | undefined;
  #isWanted = false;
  #intake: 'taking' | 'stopping' | 'stopped' = 'taking';
  #ownRequests = 0;

  constructor(
    private readonly link: LinkContext,
    private readonly protocol: Protocol,
    private readonly hasUnsentEvents: () => boolean,
  ) {}

  begin(): void {
    this.#isWanted = true;
    this.protocol.parts.incoming.onIdle = this.review;
    if (this.protocol.parts.outbox.isOpen) this.#advance();
    else this.review();
  }

  timeOut(timeout: number): void {
    this.error ??= new QuickListenerTimeoutError(
      `drain() of the bridge ${this.link.label} timed out after ${timeout} ms, and closed it with work unfinished. Raise timeout, or check for a listener that never responds or a server that is away.`,
    );
    this.link.tell('close');
  }

  /** The link's later requests are not waited for, so that a steady caller can drain. */
  stopTaking(): void {
    if (this.#intake !== 'taking') return;
    this.#intake = 'stopping';
    this.protocol.stopTaking(() => {
      this.#intake = 'stopped';
      for (const caller of this.protocol.parts.outgoing.callers()) {
        this.#ownRequests++;
        caller.whenOver(() => --this.#ownRequests === 0 && this.review());
      }
      this.#advance();
    });
  }

  /** There may be less to wait for. What a finishing listener has broadcast is sent first. */
  readonly review = (): void => {
    if (this.#isWanted) afterReplies(this.#advance);
  };

  /** A link that is not open begins to drain when it is, or closes as soon as it has no work and none can be coming. */
  readonly #advance = (): void => {
    const { carries, state, tell, line } = this.link;
    if (!carries) return;
    const hasWork = this.#ownRequests > 0 || this.protocol.isBusy() || this.hasUnsentEvents();
    if (state() !== 'draining') {
      if (state() === 'open' || !(hasWork || line.isSubscribed)) tell('drain');
      // It must come back from the outage as one that drains, or it would be handed all that was kept for its group.
      else if (line.isSubscribed === false) this.stopTaking();
    } else if (this.#intake === 'stopped' && !hasWork) tell('idle');
  };
}
