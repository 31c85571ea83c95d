import type { Keys } from '../../bus/api/event.js';
import type { LinkContext } from '../context/link-context.js';
import { KeyFilter } from '../support/key-filter.js';
import type { Packing } from '../wire/frame-text.js';
import type { Greeting } from '../wire/frame.js';
import { Timer } from '../support/timers.js';

export const PROBES_A_TIMEOUT = 5;
/** A peer that vanishes is noticed only when it is asked something, so the list needs a bound. */
const MOST_PEERS = 10_000;

/** A link at the far side, as its latest greeting describes it. */
export interface Peer extends Omit<Greeting, 'type' | 'keys' | 'sent'> {
  readonly address: string;
  readonly filter: KeyFilter;
}

/** Whether an event on these keys, from a link in this group, may reach a peer. */
export const reaches = (peer: Peer, keys: Keys, ownGroup: string | undefined): boolean =>
  peer.filter.hasAny(keys) && (ownGroup === undefined || peer.group !== ownGroup);

/** What most parts of a link are built on. */
export interface LinkAndPeers {
  readonly link: LinkContext;
  readonly peers: Peers;
}

export interface PeersListener {
  /** Whatever was under way with this peer will not finish. It may be one that has never greeted. */
  onPeerLost(address: string, peer: Peer | undefined, reason: string, isSilent: boolean): void;
  probe(address: string): void;
  /** Whether the medium says when a peer is gone, so that one which was given up for silence is worth remembering. */
  readonly tracksSilentPeers?: boolean;
  /** Called at each round of probes. Gives the peers that owe a response now. */
  onRound?(): Iterable<string>;
  /** Called before each round. Whether the last probes still wait behind this side's own backlog. */
  isHeldUp?(): boolean;
}

/** The links at the far side of a transport. */
export class Peers {
  /** By address. Only this class changes it. */
  readonly known = new Map<string, Peer>();
  /** Those that are in a group. */
  readonly #members = new Map<string, Peer>();
  /** Those of release 0.1.0. */
  readonly #oldest = new Set<string>();
  /** For each peer that should speak, how many probes it has let pass. */
  readonly #silences = new Map<string, number>();
  /** Those that were given up for silence. They may only be blocked, and handle later what is sent now. */
  readonly #suspects = new Map<string, Peer>();
  readonly #hurried = new Set<string>();
  readonly #rounds: Timer;

  /** `listener` is a function because that part is made after this one. */
  constructor(
    link: LinkContext,
    private readonly timeout: number,
    private readonly listener: () => PeersListener,
    private readonly capacity = MOST_PEERS,
  ) {
    this.#rounds = new Timer(link.after);
  }

  /** The peer of a paired port. */
  get partner(): Peer | undefined {
    return this.known.values().next().value;
  }

  membersOf(group: string): Peer[] {
    return [...this.#members.values()].filter((member) => member.group === group);
  }

  on(keys: Keys, ownGroup: string | undefined): Peer[] {
    const peers: Peer[] = [];
    for (const peer of this.known.values()) if (reaches(peer, keys, ownGroup)) peers.push(peer);
    return peers;
  }

  /** A group would hand a whole run to one member, and release 0.1.0 cannot put a weave in order. */
  packingFor(keys: Keys): Packing {
    if (this.#members.size > 0)
      for (const { filter } of this.#members.values()) if (filter.hasAny(keys)) return 'alone';
    return this.#oldest.size > 0 ? 'run' : 'weave';
  }

  meet(address: string, greeting: Greeting): Peer {
    const { keys, epoch, revision, group, idle, draining, thread } = greeting;
    const before = this.known.get(address);
    if (before && before.epoch < epoch) this.lose(address, 'a peer lost its connection');
    if (!before && this.known.size >= this.capacity)
      this.lose((this.partner as Peer).address, 'another peer took the place of its peer');
    const readUpTo = greeting.readUpTo ?? before?.readUpTo;
    const filter = new KeyFilter(keys);
    const peer = { address, filter, epoch, revision, group, idle, draining, thread, readUpTo };
    this.known.set(address, peer);
    this.#suspects.delete(address);
    if (revision === undefined) this.#oldest.add(address);
    if (group !== undefined) this.#members.set(address, peer);
    return peer;
  }

  lose(address: string, reason: string): void {
    this.#suspects.delete(address);
    this.#forget(address, reason);
  }

  /** Forgets them all without a word. */
  clear(): void {
    for (const each of [this.known, this.#members, this.#oldest]) each.clear();
    for (const each of [this.#silences, this.#suspects, this.#hurried]) each.clear();
    this.#rounds.stop();
  }

  /** From now on the peer is probed while it is silent, and lost if it stays so. */
  expect(address: string): void {
    if (this.#silences.has(address)) return;
    this.#silences.set(address, 0);
    this.planRound();
  }

  /** Probes a peer ahead of the next round, which a broker answers at once if the peer is gone. */
  hurry(address: string): void {
    if (this.#hurried.has(address)) return;
    this.#hurried.add(address);
    this.planRound();
    this.listener().probe(address);
  }

  /** If a peer that was given up could still get an event on these keys, gives the reason why it was. */
  doubtOn(keys: Keys, ownGroup: string | undefined): string | undefined {
    if (this.#suspects.size === 0) return undefined;
    const suspects = [...this.#suspects.values()].filter((peer) => reaches(peer, keys, ownGroup));
    for (const { address } of suspects) this.hurry(address);
    return suspects.length > 0 ? this.#silenceReason : undefined;
  }

  hear(address: string): void {
    if (this.#silences.size > 0) this.#silences.delete(address);
  }

  planRound(): void {
    this.#rounds.start(this.timeout / PROBES_A_TIMEOUT, this.#round);
  }

  get #silenceReason(): string {
    return `a peer was silent for over ${this.timeout} ms (peerTimeout)`;
  }

  #forget(address: string, reason: string, isSilent = false): void {
    const peer = this.known.get(address);
    for (const map of [this.known, this.#members, this.#oldest, this.#silences]) map.delete(address);
    this.listener().onPeerLost(address, peer, reason, isSilent);
  }

  /** Probes are counted, not timed, so that a stall on this side is not held against a peer. */
  readonly #round = (): void => {
    if (this.listener().isHeldUp?.()) return this.planRound();
    this.#hurried.clear();
    for (const address of this.listener().onRound?.() ?? []) this.expect(address);
    for (const [address, probes] of this.#silences) {
      if (probes === PROBES_A_TIMEOUT) {
        const peer = this.known.get(address);
        if (peer && this.listener().tracksSilentPeers && this.#suspects.size < MOST_PEERS)
          this.#suspects.set(address, peer);
        this.#forget(address, this.#silenceReason, true);
      } else {
        this.#silences.set(address, probes + 1);
        this.listener().probe(address);
      }
    }
    if (this.#silences.size > 0) this.planRound();
  };
}
