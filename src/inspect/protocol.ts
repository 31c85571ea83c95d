import type { BusStats } from '../bus/api/bus.js';

/** What an attached bus sends a viewer. An app and a viewer may be of different releases. */
export const PROTOCOL_VERSION = 1;
export const MOST_STEPS = 40;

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
  waitsFor: string;
  deadline?: number | undefined;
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
}

export type Gauge = [actor: number, listeners: number, waits: number, backlog: number, traffic: number];

export interface LogEntry {
  /** Counts the recorded entries. */
  serial: number;
  at: number;
  /** `data`, `error`, `done`, `response`, `mismatch`, `dropped`, `failure` or `wait`. */
  type: string;
  keys: string[] | null;
  text: string;
  isProblem: boolean;
  /** The broadcast that it is, or is about. */
  event?: number | undefined;
  reached?: number | undefined;
  /** Why it reached nobody, or only those on the null key. */
  reason?: string | undefined;
  stack?: string | undefined;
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
  stats: BusStats & { onNullKey: number; broadcasts: number };
  /** How many log entries and finished actors were never sent, in all. */
  skipped: { entries: number; actors: number };
  outlines: Outline[];
  actors: ActorRecord[];
  gauges: Gauge[];
  entries: LogEntry[];
}
