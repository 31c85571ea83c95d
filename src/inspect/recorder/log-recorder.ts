import type { Note, Port } from '../../bus/port.js';
import { isObject } from '../../bus/support/values.js';
import type { BusEvent, Keys } from '../../bus/api/event.js';
import { clipKeys } from '../labels.js';
import type { InspectOptions } from '../options.js';
import { previewText } from '../preview-text.js';
import { clip, preview } from '../preview.js';
import type { ActorRecord, LogEntry } from '../protocol.js';

/** Past these, an event is only counted. Problems have room of their own, or traffic would hide them. */
const ROOM_A_BATCH = { ordinary: 500, problems: 200 };
const LONGEST_STACK = 1000;
const NOTHING_LISTENS = 'nothing is listening';

const payloadOf = (event: BusEvent): unknown => (event.type === 'error' ? event.error : event.data);

function stackOf(error: unknown): string | undefined {
  try {
    const { stack } = error as Error;
    return typeof stack === 'string' ? clip(stack, LONGEST_STACK) : undefined;
  } catch {
    return undefined;
  }
}

/** Turns a bus's traffic into log entries. */
export class LogRecorder {
  skipped = 0;
  #entries: LogEntry[] = [];
  #room = { ...ROOM_A_BATCH };
  #nextSerial = 1;
  readonly #undelivered = new Map<number, LogEntry>();
  /** A failure that nothing takes is noted twice. */
  readonly #failures = new WeakSet<object>();
  readonly #port: Port;
  readonly #redact: InspectOptions['redact'];
  readonly #firstEventId: number;

  constructor(port: Port, redact: InspectOptions['redact']) {
    this.#port = port;
    this.#redact = redact;
    this.#firstEventId = port.stats().broadcasts + 1;
  }

  get hasNews(): boolean {
    return this.#entries.length > 0;
  }

  record(note: Exclude<Note, { child: unknown }>): void {
    if (note.type === 'broadcast') this.#addBroadcast(note.event, false);
    else if (note.type === 'delivered') this.#addDelivery(note.event, note.reached);
    else if (note.type === 'response') this.#add(note.type, note.isError, note.event, note.value);
    else if ('error' in note) this.#addFailure(note.error, note.event, note.type === 'unhandled');
    else if (note.type === 'mismatch' || note.type === 'dropped')
      this.#add(note.type, true, note.event, payloadOf(note.event));
  }

  /** Logs a wait that ended without its result. */
  recordEnd({ wait, steps }: ActorRecord): void {
    const state = steps.at(-1)?.state;
    if (!wait || state === 'resolved' || state === 'answered') return;
    const isProblem = state !== 'closed' && state !== 'aborted';
    if (!this.#claimRoom(isProblem)) return;
    const text = `${wait.method}() ended in ${state}, waiting for ${wait.waitsFor}`;
    this.#push({ type: 'wait', keys: wait.keys, text, isProblem });
  }

  take(): LogEntry[] {
    const entries = this.#entries;
    this.#entries = [];
    this.#room = { ...ROOM_A_BATCH };
    this.#undelivered.clear();
    return entries;
  }

  #claimRoom(isProblem: boolean): boolean {
    const hasRoom = this.#room[isProblem ? 'problems' : 'ordinary']-- > 0;
    if (!hasRoom) this.skipped++;
    return hasRoom;
  }

  #push(facts: Omit<LogEntry, 'serial' | 'at'>): LogEntry {
    const entry = { serial: this.#nextSerial++, at: Date.now(), ...facts };
    this.#entries.push(entry);
    return entry;
  }

  #add(type: string, isProblem: boolean, event: BusEvent | undefined, value: unknown): LogEntry | undefined {
    if (!this.#claimRoom(isProblem)) return undefined;
    const text = type === 'done' ? '' : previewText(preview(value, event, this.#redact));
    return this.#push({ type, keys: event ? clipKeys(event.keys) : [], text, isProblem, event: event?.id });
  }

  #addBroadcast(event: BusEvent, isUnheard: boolean): LogEntry | undefined {
    const entry = this.#add(event.type, event.type === 'error' || isUnheard, event, payloadOf(event));
    if (!entry) return undefined;
    this.#undelivered.set(event.id, entry);
    // Its audience is fixed now, and by its turn the keys may stand otherwise.
    if (event.type !== 'done') entry.reason = this.#whyKeysAreDeaf(event.keys);
    return entry;
  }

  #addDelivery(event: BusEvent, reached: number): void {
    const isUnheard = reached === 0 && event.type !== 'done';
    let entry = this.#undelivered.get(event.id);
    const isOlder = event.id < this.#firstEventId;
    if (!entry && (isUnheard || isOlder)) {
      // It was counted as skipped when it was made, and gets a second chance as a problem.
      if (!isOlder) this.skipped--;
      entry = this.#addBroadcast(event, isUnheard);
      if (entry && !isUnheard) entry.reason = undefined;
    }
    if (!entry) return;
    entry.reached = reached;
    if (!isUnheard) return;
    entry.isProblem = true;
    entry.reason ??= this.#whyNotTaken(event);
  }

  #whyNotTaken(event: BusEvent): string {
    if (!this.#port.receiversOf(event.keys).some(({ since }) => since <= event.id))
      return 'its listeners left first';
    return event.type === 'error' ? 'no listener has onError' : 'filtered or dropped';
  }

  /** Why nobody on these keys can hear a broadcast now, if that is so. */
  #whyKeysAreDeaf(keys: Keys): string | undefined {
    const port = this.#port;
    if (keys === null) return port.isHeard(null) ? undefined : NOTHING_LISTENS;
    if (keys.length === 0) return 'an empty list addresses nothing';
    const lives = keys.flatMap((key) => port.lifeOf(key) ?? []);
    const heard = lives.filter(({ key }) => port.isHeard(key));
    if (heard.some(({ isClosing, child }) => isClosing || child.snapshot.hasTag('delivers')))
      return undefined;
    if (heard[0]) return `the key is ${heard[0].child.state}`;
    return lives.length > 0 ? NOTHING_LISTENS : 'no such key';
  }

  #addFailure(error: unknown, event: BusEvent | undefined, isUnhandled: boolean): void {
    if (isUnhandled && event && (!isObject(error) || this.#failures.has(error))) return;
    if (isObject(error)) this.#failures.add(error);
    const entry = this.#add('failure', true, event, error);
    // A stack repeats the message.
    if (entry && !this.#redact) entry.stack = stackOf(error);
  }
}
