import { Timer, type After } from '../support/timers.js';
import { checksum } from '../wire/checksum.js';
import type { Greeting } from '../wire/frame.js';
import type { Peer } from './peers.js';

type Links = Iterable<Pick<Peer, 'address' | 'idle'>>;

/** A checksum of some links. Only those that could answer a request count, since callers often vanish without a `bye`. */
function rollOf(links: Links): number {
  let roll = 0;
  for (const { address, idle } of links) if (!idle) roll ^= checksum(address);
  return roll >>> 0;
}

/**
 * Tells whether a new link has met every peer. Those that join later greet it, but an older one answers its greeting
 * late if it is blocked. So the search is complete only if the link was alone, if all have answered whom a peer with a
 * complete list knows, or when a silent peer would count as gone.
 */
export class Discovery {
  isComplete = false;
  readonly #answered = new Map<string, Peer>();
  readonly #rolls = new Set<number>();
  readonly #deadline: Timer;

  constructor(
    after: After,
    private readonly onComplete: () => void,
  ) {
    this.#deadline = new Timer(after);
  }

  /** What this link tells a newcomer of the other links, itself among them. */
  rollFor(others: Links): number | undefined {
    return this.isComplete ? rollOf(others) : undefined;
  }

  /** Takes a peer's answer to this link's greeting. */
  hear(peer: Peer, { revision, roll }: Greeting): void {
    if (this.isComplete) return;
    if (!this.#answered.has(peer.address)) this.#answered.set(peer.address, peer);
    if (roll !== undefined) this.#rolls.add(roll);
    // A link of release 0.1.0 says nothing of the others, and its answer is all that there is to go by.
    if (revision === undefined || this.#rolls.has(rollOf(this.#answered.values()))) this.complete();
  }

  completeAfter(milliseconds: number): void {
    if (!this.isComplete) this.#deadline.start(milliseconds, () => this.complete());
  }

  complete(): void {
    this.reset();
    this.isComplete = true;
    this.onComplete();
  }

  reset(): void {
    this.isComplete = false;
    this.#answered.clear();
    this.#rolls.clear();
    this.#deadline.stop();
  }
}
