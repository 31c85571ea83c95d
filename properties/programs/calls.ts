// What a program can do to a bus, as plain data, so that the model and the bus can be given the same
// program, and so that it can be shrunk, printed and stored. Leaving a field out always simplifies a call.

export type Address = string | readonly string[] | null;

export type EventType = 'data' | 'error' | 'done';

/** A number if left out. Each use makes a new value, except that of `same`. */
export type PayloadKind =
  | 'string'
  | 'same'
  | 'nothing'
  | 'object'
  | 'look-alike'
  | 'error'
  | 'error-as-data'
  | 'null-as-error'
  | 'done';

/** A program keeps two handles for each address. */
export interface Target {
  on: Address;
  other?: true | undefined;
  /** Makes `on` a pattern. Only for a call that receives. */
  matching?: { separator?: string } | undefined;
}

/** What a callback does. */
export interface Reaction {
  /** Made on the callback's first `REPEATS` runs only, so that every program ends. */
  calls?: readonly Call[];
  responds?: { payload?: PayloadKind };
  /** Listens for the abort of `respond.signal`. */
  watchesSignal?: true;
  /** `pend` stays unfinished until a `finish`. `await` waits for the promise of its last call. */
  end?: 'throw' | 'reject' | 'pend' | 'await';
}

export const REPEATS = 3;

export interface Checks {
  type?: 'Number' | 'doubling';
  guard?: 'isEven' | 'throws';
  /** `disposes` disposes its own handle, and lets the data pass. */
  where?: 'isEven' | 'isNull' | 'throws' | 'disposes';
}

export interface Abortable {
  /** The signal that the next `abort` aborts, or one that is aborted already. */
  signal?: 'live' | 'aborted';
}

export interface Deadline extends Abortable {
  timeout?: number;
  onTimeout?: 'returns' | 'throws';
}

export interface Backlog {
  maxBacklog?: number;
  overflow?: 'error' | 'drop-oldest' | 'drop-newest';
}

export interface Limits {
  maxQueued?: number;
  maxCascade?: number;
  maxBacklog?: number;
  maxIdleKeys?: number;
}

export interface Listen extends Target, Checks, Abortable, Backlog {
  op: 'listen';
  onData?: Reaction | null;
  onError?: Reaction;
  onDone?: Reaction;
  onStreamError?: 'returns' | 'throws';
  once?: true;
  cancelOnError?: true;
  passive?: true;
  replay?: true;
  concurrency?: number;
  priority?: number;
}

export interface WaitFor extends Target, Checks, Deadline {
  op: 'waitForNewData' | 'waitForNewEvent' | 'waitForResponse';
  events?: readonly EventType[];
  replay?: true;
}

export interface Ask extends Target, Deadline {
  op: 'broadcastAndWait' | 'request' | 'requestAll';
  payload?: PayloadKind;
  serial?: true;
}

export interface AwaitQuiet extends Abortable {
  op: 'settled' | 'shutdown';
  timeout?: number;
}

export interface OpenStream extends Target, Checks, Abortable, Backlog {
  op: 'stream' | 'events';
  timeout?: number;
  replay?: true;
}

export interface WhileActive extends Target {
  op: 'whileActive';
  /** `start` broadcasts on the key, on its first `REPEATS` runs. */
  greets?: true;
  /** `start` aborts the live signal or disposes the key's handle, on its first `REPEATS` runs. */
  ends?: 'abort' | 'dispose';
}

export interface AddStream extends Target, Abortable {
  op: 'addStream';
  backpressure?: true;
}

/** Makes the source of an `addStream` give an item, end or fail. */
export interface Supply {
  op: 'supply';
  nth?: number;
  payload?: PayloadKind;
  end?: 'return' | 'throw';
}

export type Call = (
  | Listen
  | WaitFor
  | Ask
  | AwaitQuiet
  | OpenStream
  | AddStream
  | Supply
  | WhileActive
  | ({ op: 'retain'; count?: number } & Target)
  | { op: 'stats' | 'policies'; key: string }
  | ({ op: 'broadcast'; payload?: PayloadKind } & Target)
  | ({ op: 'done' | 'dispose' | 'pause' | 'resume' | 'latest' } & Target)
  | { op: 'next' | 'return' | 'throw'; nth?: number }
  /** Calls a `respond` that a callback was given earlier, and looks at its signal. */
  | { op: 'respond'; nth?: number; payload?: PayloadKind }
  /** Lets a pending callback resolve or reject. */
  | { op: 'finish'; nth?: number; fails?: true }
  | { op: 'advance'; milliseconds: number }
  | { op: 'abort'; hasNoReason?: true }
  | { op: 'badKey' | 'flush' }
  | ({ op: 'configure' } & Limits)
  | { op: 'send'; key: string; event: { type: string } }
) & {
  /** The next call follows at once, before any microtask. */
  sameTick?: true;
};

/** The calls that the `start` of a `whileActive` makes for a key. */
export function callsAtStart({ greets, ends }: WhileActive, on: string): Call[] {
  const greeting: Call[] = greets ? [{ op: 'broadcast', on }] : [];
  return ends ? [...greeting, ends === 'abort' ? { op: ends } : { op: ends, on }] : greeting;
}

/** Counts back from the newest, and wraps, so that a call stays meaningful when others are shrunk away. */
export function pick<Item>(items: readonly Item[], nth = 0): Item | undefined {
  return items.at(-1 - (nth % items.length));
}

export const handleName = ({ on, other, matching }: Target): string =>
  `${other ? 'other' : 'bus'}${matching ? `.matching${matching.separator ?? ''}` : ''}(${JSON.stringify(on)})`;
