import type { BusStats } from '../bus/api/bus.js';

/** What an attached bus sends a viewer. An app and a viewer may be of different releases, so each new field is optional. */
export const PROTOCOL_VERSION = 1;
export const MOST_STEPS = 40;
export const MOST_ROUTES = 12_000;
const MOST_KINDS_OF_TROUBLE = 12;
export const MOST_BARE_KEYS = 10_000;
/** How a wait's `holdUp` begins if its broadcast has left over a link. */
export const NO_ANSWER = 'no answer has come over';
/** Stands for the keys that the routes have no room for. */
export const OTHER_KEYS = '(other keys)';

/** One state of a chart. The root is first, and a state comes after its parent. */
export interface OutlineState {
  name: string;
  /** An index into the states, or -1 for the root. */
  parent: number;
  type: string;
  isInitial: boolean;
  tags: string[];
  /** Entry and exit actions and invoked actors, as lines of text. */
  effects: string[];
}

export interface OutlineTransition {
  from: number;
  /** Empty if the transition has no target. */
  to: number[];
  label: string;
}

/** A machine as flat data. */
export interface Outline {
  id: number;
  states: OutlineState[];
  transitions: OutlineTransition[];
}

/** A change of state. Times are milliseconds since 1970, and the lists index the actor's outline. */
export interface Step {
  at: number;
  state: string;
  active: number[];
  taken: number[];
}

export interface WaitFacts {
  method: string;
  keys: string[] | null;
  pattern?: string | undefined;
  waitsFor: string;
  deadline?: number | undefined;
  site?: string | undefined;
  /** The broadcast that it waits on, and why that has not ended the wait. */
  event?: number | undefined;
  holdUp?: string | undefined;
}

export interface ActorRecord {
  id: number;
  kind: string;
  label: string;
  outline: number;
  startedAt: number;
  isEnded: boolean;
  /** The newest steps, of `stepCount` in all. */
  steps: Step[];
  stepCount: number;
  wait?: WaitFacts | undefined;
  /** For a policy or a worker: the key that it serves, its own name, and its place among the key's policies. */
  serves?: { key: string; name: string; place?: number | undefined } | undefined;
}

/** A key that has no actor on this bus, and that a link, a store or a policy handles. A traffic of 0 says that it has an actor now. */
export interface BareKey {
  key: string;
  traffic: number;
}

/** The count of one arrow in the flow, or with the role `key` the count of a key itself. */
export interface Route {
  id: number;
  key: string | null;
  /** With the role `key`, set if `key` stands for several, which differ in an id where it has a `*`. */
  keyCount?: number | undefined;
  /** What is at the other end: a sender, a listener, a link that sent or received, a stream that stored, or a worker. */
  role: 'key' | 'sender' | 'listener' | 'sent' | 'received' | 'stored' | 'worker';
  /** Empty for a sender that is no listener. */
  name: string;
  site?: string | undefined;
  /** The listeners' group, if it is a listener or a worker. */
  group?: number | undefined;
  stream?: string | undefined;
  count: number;
  /** How often each thing went wrong, such as `failed` or `refused by throttle`. */
  troubles?: [what: string, count: number][] | undefined;
}

/** A route's troubles with one more. The list is new, since a batch may hold the old one. */
export function withTrouble({ troubles }: Route, trouble: string): Route['troubles'] {
  const counts = new Map(troubles);
  return [...counts.set(trouble, (counts.get(trouble) ?? 0) + 1)].slice(0, MOST_KINDS_OF_TROUBLE);
}

export type Gauge = [actor: number, listeners: number, waits: number, backlog: number, traffic: number];

/** A listener or a stream. */
export interface ListenerRecord {
  id: number;
  group: number;
  name: string;
  keys: string[] | null;
  pattern?: string | undefined;
  separator?: string | undefined;
  /** The first broadcast that it can hear. */
  since: number;
  addedAt: number;
  removedAt?: number | undefined;
}

/** The listeners that one line added, or without a call site those of one name. Times are in milliseconds. */
export interface ListenerGroup {
  id: number;
  /** Its first listener's. */
  name: string;
  /** A call site is `file:line:column`. */
  site?: string | undefined;
  count: number;
  isGrowing: boolean;
  running: number;
  /** The calls that have finished. */
  calls: number;
  totalTime: number;
  longestTime: number;
  /** Set if they are the workers of one group on a durable key. */
  worker?: { key: string; failures: number; deadLetters: number } | undefined;
}

/** What one listener, stream or wait did with a broadcast. */
export interface Reception {
  listener: number;
  name: string;
  site?: string | undefined;
  isPassive?: boolean | undefined;
  /** `running`, `ran`, `failed`, `taken`, `filtered`, `no onError`, `paused`, `waiting`, `dropped` or `disposed first`. */
  outcome: string;
  isMismatched?: boolean | undefined;
  took?: number | undefined;
}

/** What a chart or a link did with a broadcast. */
export interface Passage {
  at: number;
  /** A chart's `delivered`, `held`, `replaced`, `refused`, `dropped`, `closed` or `resent`, or a link's `sent`, `received` or `answered`. */
  action: string;
  /** The chart's state, or the link's label. */
  by: string;
  /** Whose chart it was. */
  key?: string | undefined;
  /** The name of the policy, if the chart is one. */
  policy?: string | undefined;
  /** From a link, a text that is the same for this event on every bus that it reaches. */
  crossing?: string | undefined;
}

export interface LogEntry {
  /** Counts the recorded entries. */
  serial: number;
  at: number;
  /** `data`, `error`, `done`, `response`, `mismatch`, `dropped`, `failure`, `wait`, `invalid`, `leak`, `attempt`, `dead` or `durable`. */
  type: string;
  keys: string[] | null;
  text: string;
  isProblem: boolean;
  /** The broadcast that it is, or is about. */
  event?: number | undefined;
  reached?: number | undefined;
  /** Why it reached nobody, or only those on the null key. Of what is no broadcast, a remark. */
  reason?: string | undefined;
  stack?: string | undefined;
  /** Where it was sent from, or where its listener or wait was made. */
  site?: string | undefined;
  /** The listener that sent it, or that it is about. */
  listener?: string | undefined;
  /** The broadcast whose handling sent it. */
  cause?: number | undefined;
  /** The `serial` of the worker's attempt that sent it. */
  causeEntry?: number | undefined;
  /** The broadcast that had the same keys, data and cause, in the same tick. */
  repeats?: number | undefined;
  /** What a schema found wrong. */
  issues?: { path: string; message: string }[] | undefined;
  /** The durable event that it is, or is about. */
  stored?: { stream: string; id: string } | undefined;
  turnAt?: number | undefined;
  receptions?: Reception[] | undefined;
  /** How many more receptions it had. */
  unlisted?: number | undefined;
  passages?: Passage[] | undefined;
}

export interface Batch {
  version: typeof PROTOCOL_VERSION;
  /** Names one attachment. */
  bus: string;
  name: string;
  /** Counts from 0, which starts afresh. */
  sequence: number;
  at: number;
  isLast: boolean;
  /** A reloaded module's bus has taken this one's place. */
  isReplaced?: boolean | undefined;
  stats: BusStats & { onNullKey: number; broadcasts: number };
  /** How many log entries and finished actors were never sent, in all. */
  skipped: { entries: number; actors: number };
  outlines: Outline[];
  actors: ActorRecord[];
  gauges: Gauge[];
  entries: LogEntry[];
  /** Entries of earlier batches, as they are now. */
  amended?: LogEntry[] | undefined;
  listeners?: ListenerRecord[] | undefined;
  groups?: ListenerGroup[] | undefined;
  routes?: Route[] | undefined;
  bareKeys?: BareKey[] | undefined;
}
