import type { DurableNote } from '../../bus/api/notes.js';
import { clip } from '../preview.js';
import type { LogEntry } from '../protocol.js';
import { takeFirst } from './bounds.js';
import type { Journeys } from './journeys.js';
import type { Identity, ListenerRecorder } from './listener-recorder.js';
import type { Log } from './log.js';

/** Reached only if handlers never finish. */
const MOST_RUNNING = 10_000;
/** Far more than can be stored before their broadcasts have had their turn. */
const MOST_STORED = 4096;
const MOST_AMENDED_A_BATCH = 1000;

interface Attempt {
  readonly entry: LogEntry | undefined;
  readonly startedAt: number;
}

const REMARKS = {
  duplicate: 'its id is stored already, so it was not sent again',
  retried: 'a dead letter was sent again',
  discarded: 'a dead letter was discarded',
};

/** Logs the attempts of a bus's durable workers, and what became of their events. */
export class DurableRecorder {
  readonly #running = new Map<string, Attempt>();
  readonly #amended = new Set<LogEntry>();
  /** The ids of the latest broadcasts of stored events, each at its remainder. */
  readonly #storedIds: number[] = [];
  readonly #log: Log;
  readonly #journeys: Journeys;
  readonly #listeners: ListenerRecorder;

  constructor(log: Log, journeys: Journeys, listeners: ListenerRecorder) {
    this.#log = log;
    this.#journeys = journeys;
    this.#listeners = listeners;
  }

  get hasNews(): boolean {
    return this.#amended.size > 0;
  }

  record(note: DurableNote): void {
    const { action } = note;
    if (action === 'stored') return this.#markStored(note);
    if (action === 'started') return this.#start(note);
    if (action === 'handled' || action === 'failed') return this.#end(note);
    if (action === 'dead') return this.#bury(note);
    const entry = this.#add('durable', false, note, note.data);
    if (entry) entry.reason = REMARKS[action];
  }

  isStored(broadcastId: number): boolean {
    return this.#storedIds[broadcastId % MOST_STORED] === broadcastId;
  }

  /** The attempts that have ended since they were logged. */
  take(): LogEntry[] {
    return takeFirst(this.#amended, MOST_AMENDED_A_BATCH).map((entry) => ({ ...entry }));
  }

  #markStored({ stream, id, broadcastId }: DurableNote): void {
    if (broadcastId === undefined) return;
    this.#storedIds[broadcastId % MOST_STORED] = broadcastId;
    const entry = this.#journeys.find(broadcastId)?.entry;
    const stored = { stream: clip(stream), id: clip(id) };
    if (entry) Object.assign(entry, { stored, reason: undefined, repeats: undefined });
  }

  #start(note: DurableNote): void {
    const worker = this.#listeners.workerOf(note);
    const entry = this.#add('attempt', false, note, note.data, worker);
    if (entry) entry.reason = `${attemptName(note)} is running`;
    this.#journeys.beginAttempt({ entry: entry?.serial, by: worker });
    if (this.#running.size >= MOST_RUNNING) return;
    this.#listeners.countStart(worker);
    this.#running.set(nameOf(note), { entry, startedAt: performance.now() });
  }

  #end(note: DurableNote): void {
    const worker = this.#listeners.workerOf(note);
    const entry = this.#finish(note, worker);
    if (entry) entry.reason = `${attemptName(note)} ${note.action === 'failed' ? 'failed' : 'succeeded'}`;
    if (note.action !== 'failed') return;
    this.#listeners.countTrouble(worker, 'failures');
    const failure = this.#add('failure', true, note, note.error, worker);
    if (failure) Object.assign(failure, { reason: attemptName(note), stack: this.#log.stackOf(note.error) });
  }

  #bury(note: DurableNote): void {
    const worker = this.#listeners.workerOf(note);
    this.#listeners.countTrouble(worker, 'deadLetters');
    const entry = this.#add('dead', true, note, note.error, worker);
    if (entry) Object.assign(entry, { reason: 'became a dead letter', stack: this.#log.stackOf(note.error) });
  }

  /** Gives the attempt's entry, which will be sent again. */
  #finish(note: DurableNote, worker: Identity): LogEntry | undefined {
    const attempt = this.#running.get(nameOf(note));
    if (!attempt) return undefined;
    this.#running.delete(nameOf(note));
    this.#listeners.countEnd(worker, performance.now() - attempt.startedAt);
    if (attempt.entry) this.#amended.add(attempt.entry);
    return attempt.entry;
  }

  #add(
    type: string,
    isProblem: boolean,
    { stream, key, id }: DurableNote,
    value: unknown,
    worker?: Identity,
  ): LogEntry | undefined {
    const log = this.#log;
    if (!log.claimRoom(isProblem)) return undefined;
    const text = value === undefined ? '' : log.textOf(value);
    return Object.assign(log.push(type, [clip(key)], text, isProblem), {
      stored: { stream: clip(stream), id: clip(id) },
      listener: worker?.name,
      site: worker?.site,
    });
  }
}

const attemptName = ({ attempt = 1 }: DurableNote): string => `attempt ${attempt}`;

const nameOf = ({ stream, key, group, id, attempt }: DurableNote): string =>
  JSON.stringify([stream, key, group, id, attempt]);
