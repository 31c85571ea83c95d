import type { Pattern } from '../support/patterns.js';
import type { BusEvent, Keys } from './event.js';
import type { UnheardReason } from './settings.js';

/** A listener, stream or wait, as an observer may see it. */
export interface MemberView {
  readonly kind: 'listener' | 'stream' | 'wait' | 'other';
  /** `null` for a pattern too. */
  readonly keys: Keys;
  readonly pattern?: Pattern | undefined;
  /** A listener's `name`, or its callback's. */
  readonly name?: string | undefined;
  readonly isPassive?: boolean;
  /** The id of the first broadcast that it can hear. */
  readonly since: number;
  /** How many events it holds for later. */
  readonly backlog: number;
}

/** What a member did with an event: it called a callback, took it otherwise, kept it for later, or let it go. */
export type Outcome = 'called' | 'taken' | 'paused' | 'waiting' | 'ignored' | 'dropped' | 'closed';

/** What a key's chart or a policy did with a broadcast. It is `dropped` when there is no room, and `closed` when the key or its caller has gone. */
export type Verdict = 'delivered' | 'held' | 'refused' | 'replaced' | 'dropped' | 'closed';

/** What passes over a bus. A broadcast is noted inside its call, and a delivery after its turn. */
export type TrafficNote =
  | { type: 'join' | 'leave'; member: MemberView }
  | { type: 'broadcast'; event: BusEvent }
  | { type: 'delivered'; event: BusEvent; reached: number }
  | { type: 'response'; event: BusEvent; value: unknown; isError: boolean };

/** What became of the event `id` of a durable key. */
export interface DurableNote {
  type: 'durable';
  stream: string;
  key: string;
  id: string;
  action: 'stored' | 'duplicate' | 'started' | 'handled' | 'failed' | 'dead' | 'retried' | 'discarded';
  group?: string;
  attempt?: number;
  data?: unknown;
  error?: unknown;
  /** For `stored`, the id of the broadcast that follows on the bus. */
  broadcastId?: number;
}

/** The finer things that happen on a bus. Each is noted synchronously, so an observer can read the call stack. */
export type DetailNote =
  /** An event's turn begins, in its sender's async context. */
  | { type: 'turn'; event: BusEvent }
  /** `called` comes just before a callback, `running` if it returns a promise, and `finished` at its end, good or bad. */
  | { type: 'outcome'; event: BusEvent; member: MemberView; outcome: Outcome | 'running' | 'finished' }
  | { type: 'unheard'; event: BusEvent; reason: UnheardReason }
  | {
      type: 'verdict';
      event: BusEvent;
      key: string;
      state: string | undefined;
      verdict: Verdict;
      /** Set if it was a policy that decided: its name, and its place in the key's list. */
      policy?: string;
      place?: number | undefined;
    }
  /** The chart of a request has just broadcast it again, as the event `id`. */
  | { type: 'resend'; id: number; resentId: number; member: MemberView }
  /** A bridge, named by `link`, carried it. */
  | {
      type: 'link';
      event: BusEvent;
      link: string;
      action: 'sent' | 'received' | 'answered';
      /** Names the event alike on the sending and on the receiving bus. */
      crossing?: string | undefined;
    }
  /** Data or a response failed the schema of its key. */
  | { type: 'invalid'; keys: readonly string[]; value: unknown; error: unknown; isResponse: boolean }
  | DurableNote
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
  /** Nobody took an event. With `isSenderTold`, a rejection says so, and `onUnheard` is not called. */
  unheard(event: BusEvent, reason: UnheardReason, isSenderTold: boolean): void;
}
