import type { Peer, Whereabouts } from '../peers/peers.js';
import type { Line } from '../transports/transport.js';
import type { Wiring } from '../wiring.js';

/** The one reader of what is sent to a broker. No peer has this address. */
const BROKER = '';

/** Asks for word that what a link sent has been read, and decides when a silent reader no longer counts. */
export class Readers {
  /** The peers of a channel that were given up, or have not greeted, and may only be blocked. */
  readonly #watched = new Map<string, Whereabouts>();
  #cancelReview: (() => void) | undefined;

  constructor(
    private readonly link: Pick<Wiring, 'flow' | 'peers' | 'afterInBackground' | 'patience' | 'isPaired'>,
    private readonly host: { readonly line: Line },
    private readonly probe: (address: string) => void,
  ) {}

  /** Those that owe an answer, and should be given up if they stay silent. */
  get debtors(): string[] {
    return [...this.link.flow.debtors].filter((address) => !this.#watched.has(address));
  }

  /** All that it counts, for a link that takes this one's place. */
  get all(): Whereabouts[] {
    return [...this.link.peers.all(), ...this.#watched.values()];
  }

  /** A peer that is blocked already answers no greeting, so the link counts those that it knows of otherwise. */
  adopt(earlier: readonly Whereabouts[]): void {
    const watch = (peer: Whereabouts): void => {
      if (!this.link.peers.get(peer.address)) this.#watched.set(peer.address, peer);
    };
    earlier.forEach(watch);
    // The dead would otherwise pass from link to link.
    if (earlier.length > 0) this.#planReview();
    void this.host.line.listPeers?.().then((addresses) => addresses.forEach((address) => watch({ address })));
  }

  askAll(): void {
    const { peers, flow } = this.link;
    const { line } = this.host;
    if (line.confirm) {
      flow.expect(BROKER);
      return void line.confirm().then(() => flow.confirm(BROKER));
    }
    for (const { address } of peers.all()) {
      peers.expect(address);
      this.probe(address);
    }
    for (const address of this.#watched.keys()) this.probe(address);
    if (!this.link.isPaired) this.#planReview();
  }

  /** A channel keeps all for a peer that is only blocked, so that one goes on counting. */
  lose(address: string, peer: Peer | undefined, isSilent: boolean): void {
    if (isSilent && this.#watched.has(address)) return;
    if (isSilent && peer && this.host.line.isBlocked) {
      this.#watched.set(address, peer);
      this.#planReview();
      return void this.#check(peer);
    }
    this.unwatch(address);
    this.link.flow.forget(address);
  }

  unwatch(address: string): void {
    this.#watched.delete(address);
  }

  clear(): void {
    this.#watched.clear();
    this.#cancelReview?.();
    this.#cancelReview = undefined;
  }

  async #check(peer: Whereabouts): Promise<void> {
    const isBlocked = await this.host.line.isBlocked?.(peer);
    if (!isBlocked && this.#watched.get(peer.address) === peer) this.lose(peer.address, undefined, false);
  }

  #planReview(): void {
    const { afterInBackground, patience, flow } = this.link;
    this.#cancelReview ??= afterInBackground(patience, () => {
      const debtors = [...flow.debtors];
      this.#cancelReview = undefined;
      if (debtors.length > 0) this.#planReview();
      for (const peer of this.#watched.values()) void this.#check(peer);
      // Chromium drops what comes for a page that a debugger has paused, so the earlier probes may be gone.
      for (const address of debtors) this.probe(address);
    });
  }
}
