import type { Keys } from '../../bus/api/event.js';
import type { Packed } from '../wire/body.js';
import type { Packing } from '../wire/frame-text.js';
import type { Message } from '../wire/frame.js';

// A registered symbol, so that a transport from another loaded copy of the package works.
export const CARRIER = Symbol.for('quick-listener.transport');

declare const isTransport: unique symbol;

/**
 * What `portTransport` and `natsTransport` give. Its members are not public.
 * @example const transport: Transport = portTransport(worker);
 */
export interface Transport {
  readonly [isTransport]: true;
}

/** Enough of a peer to ask the platform about it. */
export interface PeerLocation {
  readonly address: string;
  /** In Node, the id of its thread. */
  readonly thread?: number | undefined;
}

/** What a transport tells its link. */
export interface LineListener {
  /** Takes a message that is meant for a bridge and has not been checked. */
  onMessage(message: unknown): void;
  /** A message could not be decoded. */
  onUnreadable(cause: unknown): void;
  onFault(this: void, error: unknown): void;
  onConnect(): void;
  onDisconnect(): void;
  /** The transport will never carry anything again. `reason` completes "The bridge closed because". */
  onEnd(reason: string, cause?: unknown): void;
  /** The other end has failed in a way that may have kept it from ever calling `bridge`. */
  onTrouble(reason: string, cause: unknown): void;
  /** It is about to hear events, ahead of `onConnect`. Peers must know of the link from then on. */
  onListening(): void;
  /** The medium had no other link when this one joined it. */
  onAlone(): void;
  /** The medium says that it has no link of this address. */
  onGone(address: string): void;
  /**
   * The medium did not pass on messages that `send` had accepted. `concerns` tells which events, by their keys.
   * `isOnKey` is false for what goes to one peer or to all.
   */
  onRefused(error: unknown, concerns: (keys: Keys) => boolean, isOnKey: boolean): void;
}

/** One link's use of a transport. */
export interface Line {
  /** Whether a server may be sending it events, which begins ahead of `onConnect`. */
  readonly isSubscribed?: boolean;
  /** Sends a message as a frame from the link's address. It throws if that cannot be carried. */
  send(message: Message, packing?: Packing): void;
  /** Resolves when the medium has all that was sent, or has lost it. It never rejects. */
  confirm?(): Promise<void>;
  /** A member of a group takes no share of its events until this is called. Other links hear from the start. */
  startHearing?(): void;
  /** Asks the medium for no more events, and resolves after the last. It never rejects. */
  stopHearing?(): Promise<unknown>;
  /**
   * Whether a silent peer is still there, so that the medium keeps for it what is sent. It gives `false` where
   * that cannot be known, and never rejects.
   */
  readonly isBlocked?: ((peer: PeerLocation) => Promise<boolean>) | undefined;
  /** The addresses of the other links, blocked ones too, where the platform lists them. It never rejects. */
  readonly listPeers?: (() => Promise<string[]>) | undefined;
  /** Hears whether any peer is left, each time that one comes or goes. */
  onPeers?(isAnyLeft: boolean): void;
  /** Lets go of the transport. It resolves when what was sent has left, and never rejects. */
  close(): Promise<void> | void;
}

/** The working behind a `Transport`. */
export interface Carrier {
  readonly label: string;
  /** The port, if it has one other end. A shared medium, with any number of peers, has none. */
  readonly pairedPort: object | undefined;
  /** Whether the medium routes: it has groups, and can tell whether another link is there. */
  readonly isBroker?: boolean;
  /** Copies a value into the form that its lines send, and throws if they cannot carry it. */
  readonly pack: (value: unknown) => Packed;
  /** It calls the listener only after it has returned. */
  open(address: string, keys: Keys, listener: LineListener, group?: string): Line;
}

export function asTransport(carrier: Carrier): Transport {
  return Object.freeze({ [CARRIER]: carrier }) as unknown as Transport;
}
