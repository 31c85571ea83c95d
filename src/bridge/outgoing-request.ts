import { startTimer, type Clock } from '../bus/support/timer.js';
import type { Asker, Turn } from '../bus/port.js';

/** On a shared medium, how long a peer whose greeting is still on its way has to speak up. */
const STRANGER_GRACE = 500;

/** A broadcast of this bus whose response is awaited, from its turn until the link can do no more for it. */
export class OutgoingRequest {
  /** The peers that may yet answer, and whether each has said that it took the broadcast. */
  readonly peers = new Map<string, boolean>();
  isSent = false;
  #isOver = false;
  #hasFailure = false;
  #isGraceOver = true;
  #cancelGrace: (() => void) | undefined;

  constructor(
    readonly turn: Turn,
    private readonly asker: Asker,
    private readonly clock: Clock,
    private readonly onOver: (request: OutgoingRequest) => void,
  ) {
    // The link stands in the request as a callback that has not finished.
    asker.completion?.hold();
    asker.watch(() => {
      if (!asker.isWaiting()) this.#end();
    });
  }

  markSent(peers: readonly string[], isShared: boolean): void {
    this.isSent = true;
    this.#isGraceOver = !isShared;
    for (const address of peers) this.peers.set(address, false);
  }

  /** A peer will not answer, because it has no listener or because of these errors. */
  dropPeer(address: string, errors: readonly unknown[]): void {
    this.peers.delete(address);
    this.#count(errors);
    this.endIfHopeless();
  }

  fail(error: unknown): void {
    this.#count([error]);
    this.#end();
  }

  endIfHopeless(): void {
    if (this.#isOver || this.peers.size > 0) return;
    if (this.#isGraceOver || this.#hasFailure) return this.#end();
    this.#cancelGrace ??= startTimer(this.clock, STRANGER_GRACE, () => {
      this.#isGraceOver = true;
      this.endIfHopeless();
    });
  }

  #count(errors: readonly unknown[]): void {
    const { completion } = this.asker;
    this.#hasFailure ||= errors.length > 0;
    if (this.#isOver || !completion) return;
    for (const error of errors) {
      completion.reached++;
      // It has been reported where it happened, or it is no fault unless it makes the request reject.
      completion.fail(error, this.turn.event, true);
    }
  }

  #end(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#cancelGrace?.();
    this.onOver(this);
    if (this.asker.isWaiting()) this.asker.completion?.release();
  }
}
