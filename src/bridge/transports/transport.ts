import type { Packed } from '../wire/body.js';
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

/** What a transport tells its link. */
export interface LineListener {
  /** Takes a message that is meant for a bridge and has not been checked. */
  onMessage(message: unknown): void;
  onFault(error: unknown): void;
  onConnect(): void;
  onDisconnect(): void;
  /** The transport will never carry anything again. */
  onEnd(): void;
}

/** One link's use of a transport. */
export interface Line {
  /** Sends a message as a frame from the link's address. It throws if that cannot be carried. */
  send(message: Message): void;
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
  /** Copies a value into the form that its lines send, and throws if they cannot carry it. */
  readonly pack: (value: unknown) => Packed;
  /** It calls the listener only after it has returned. */
  open(address: string, keys: readonly string[] | null, listener: LineListener): Line;
}

export function asTransport(carrier: Carrier): Transport {
  return Object.freeze({ [CARRIER]: carrier }) as unknown as Transport;
}
