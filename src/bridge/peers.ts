import type { Keys } from '../bus/api/event.js';
import { startTimer, type Clock } from '../bus/support/timer.js';
import type { Greeting } from './wire/frame.js';
import { KeyFilter } from './key-filter.js';

/** A peer that vanishes is noticed only when it is asked something, so the list needs a bound. */
const MOST_PEERS = 10_000;
const PROBES_A_TIMEOUT = 5;

export interface PeersListener {
  /** Whatever was under way with this peer will not finish. */
  onLost(address: string, cause: string): void;
  probe(address: string): void;
  /** The peers that owe a response now. */
  owing(): Iterable<string>;
}

/** The links at the far side of a transport. */
export class Peers {
  readonly #known = new Map<string, { filter: KeyFilter; epoch: number }>();
  /** For each peer that should speak, how many probes it has let pass. */
  readonly #silences = new Map<string, number>();
  #cancelTick: (() => void) | undefined;

  /** A paired port has one peer, and is never probed: a worker may rightly be busy for minutes. */
  constructor(
    private readonly clock: Clock,
    private readonly timeout: number,
    private readonly isPaired: boolean,
    private readonly listener: PeersListener,
  ) {}

  get size(): number {
    return this.#known.size;
  }

  /** The peers that bridge any of these keys. */
  on(keys: Keys): string[] {
    const addresses: string[] = [];
    for (const [address, { filter }] of this.#known) {
      if (filter.narrow(keys) !== undefined) addresses.push(address);
    }
    return addresses;
  }

  meet(address: string, { keys, epoch }: Greeting): void {
    const before = this.#known.get(address);
    if (before && before.epoch < epoch) this.lose(address, 'a peer lost its connection');
    if (!before && this.size >= (this.isPaired ? 1 : MOST_PEERS)) {
      const [oldest] = this.#known.keys();
      this.lose(oldest as string, 'another peer took the place of its peer');
    }
    this.#known.set(address, { filter: new KeyFilter(keys), epoch });
  }

  lose(address: string, cause: string): void {
    this.#known.delete(address);
    this.#silences.delete(address);
    this.listener.onLost(address, cause);
  }

  /** Forgets them all without a word, and tells who they were. */
  clear(): string[] {
    const addresses = [...this.#known.keys()];
    this.#known.clear();
    this.#silences.clear();
    this.#cancelTick?.();
    this.#cancelTick = undefined;
    return addresses;
  }

  /** From now on the peer is probed while it is silent, and lost if it stays so. */
  expect(address: string): void {
    if (this.isPaired || this.#silences.has(address)) return;
    this.#silences.set(address, 0);
    this.#cancelTick ??= startTimer(this.clock, this.timeout / PROBES_A_TIMEOUT, () => this.#tick());
  }

  hear(address: string): void {
    this.#silences.delete(address);
  }

  /** Probes are counted, not timed, so that a stall on this side is not held against a peer. */
  #tick(): void {
    this.#cancelTick = undefined;
    for (const address of this.listener.owing()) this.expect(address);
    for (const [address, probes] of this.#silences) {
      if (probes === PROBES_A_TIMEOUT) {
        this.lose(address, `a peer was silent for over ${this.timeout} ms (peerTimeout)`);
      } else {
        this.#silences.set(address, probes + 1);
        this.listener.probe(address);
      }
    }
    if (this.#silences.size === 0) return;
    this.#cancelTick ??= startTimer(this.clock, this.timeout / PROBES_A_TIMEOUT, () => this.#tick());
  }
}
