import type { Peer } from './peers.js';
import { checksum } from '../wire/checksum.js';
import type { Greeting } from '../wire/frame.js';
import type { After } from '../wiring.js';

/** Only links that could answer a request count, since callers often vanish without a `bye`. */
function rollOf(links: Iterable<Pick<Peer, 'address' | 'idle'>>): number {
  let roll = 0;
  for (const { address, idle } of links) if (!idle) roll ^= checksum(address);
  return roll >>> 0;
}

/**
 * Tells whether a link knows every peer. Those that join later greet it, but an older one answers its greeting
 * late if it is blocked. So it is sure only if it was alone, if all have answered whom a sure peer knows, or when
 * a silent peer would count as gone.
 */
export class RollCall {
  isSure = false;
  readonly #answered = new Map<string, Peer>();
  readonly #claims = new Set<number>();
  #cancelDeadline: (() => void) | undefined;

  constructor(
    private readonly after: After,
    private readonly onSure: () => void,
  ) {}

  /** What this link tells a newcomer of `others`, itself among them. */
  claim(others: Iterable<Pick<Peer, 'address' | 'idle'>>): number | undefined {
    return this.isSure ? rollOf(others) : undefined;
  }

  hear(peer: Peer, { revision, roll }: Greeting): void {
    if (!this.#answered.has(peer.address)) this.#answered.set(peer.address, peer);
    if (roll !== undefined) this.#claims.add(roll);
    // A link of release 0.1.0 says nothing of the others, and its answer is all that there is to go by.
    if (revision === undefined || this.#claims.has(rollOf(this.#answered.values()))) this.conclude();
  }

  concludeAfter(milliseconds: number): void {
    if (!this.isSure) this.#cancelDeadline ??= this.after(milliseconds, () => this.conclude());
  }

  conclude(): void {
    this.reset();
    this.isSure = true;
    this.onSure();
  }

  reset(): void {
    this.isSure = false;
    this.#answered.clear();
    this.#claims.clear();
    this.#cancelDeadline?.();
    this.#cancelDeadline = undefined;
  }
}
