import type { BusEvent, Keys } from './event.js';

/** A listener, stream or wait, as an observer may see it. */
export interface MemberView {
  readonly kind: 'listener' | 'stream' | 'wait' | 'other';
  readonly keys: Keys;
  /** The id of the first broadcast that it can hear. */
  readonly since: number;
  /** How many events it holds for later. */
  readonly backlog: number;
}

/** What passes over a bus. A broadcast is noted inside its call, and a delivery after its turn. */
export type TrafficNote =
  | { type: 'broadcast'; event: BusEvent }
  | { type: 'delivered'; event: BusEvent; reached: number }
  | { type: 'response'; event: BusEvent; value: unknown; isError: boolean };

/** The finer things that happen on a bus. Each is noted at once, so on the stack of its cause. */
export type DetailNote =
  | { type: 'mismatch' | 'dropped'; event: BusEvent; member: MemberView }
  /** A callback or check failed, whoever is told of it. */
  | { type: 'failure'; error: unknown; event: BusEvent; member: MemberView }
  /** A failure went to `onUnhandledError`. */
  | { type: 'unhandled'; error: unknown; event: BusEvent | undefined };

/** Where the parts of a bus say what happened. Each channel is set only while it is heard, so notes are free otherwise. */
export interface Reporter<Detail = DetailNote> {
  readonly tap: ((note: TrafficNote) => void) | undefined;
  readonly trace: ((note: Detail) => void) | undefined;
  /** The last resort for a failure. */
  report(error: unknown, event?: BusEvent): void;
}
