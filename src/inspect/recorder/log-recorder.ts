import type { Note, Port } from '../../bus/port.js';
import { isObject } from '../../bus/support/values.js';
import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { MemberView } from '../../bus/api/notes.js';
import type { UnheardReason } from '../../bus/api/settings.js';
import { clipKeys } from '../labels.js';
import { mention } from '../mention.js';
import type { InspectOptions } from '../options.js';
import { previewText } from '../preview-text.js';
import { clip, preview } from '../preview.js';
import type { ActorRecord, Batch, LogEntry } from '../protocol.js';
import { takeFirst } from './bounds.js';
import { callSite, throwSite } from './call-site.js';
import type { Journeys } from './journeys.js';
import type { ListenerRecorder } from './listener-recorder.js';
import { stamp } from './stamp.js';
import { hasResult } from './wait-facts.js';

/** Past these, an event is only counted. Problems have room of their own, or traffic would hide them. */
const ROOM_A_BATCH = { ordinary: 500, problems: 200 };
const MOST_AMENDED_A_BATCH = 1000;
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
  /** A link notes a response from its other side just before it gives it to the bus. */
  #answer: Extract<Note, { type: 'link' }> | undefined;
  /** A failure that nothing takes is noted twice. */
  readonly #failures = new WeakSet<object>();
  readonly #port: Port;
  readonly #options: InspectOptions;
  readonly #journeys: Journeys;
  readonly #listeners: ListenerRecorder;
  readonly #firstEventId: number;

  constructor(port: Port, options: InspectOptions, journeys: Journeys, listeners: ListenerRecorder) {
    this.#port = port;
    this.#options = options;
    this.#journeys = journeys;
    this.#listeners = listeners;
    this.#firstEventId = port.stats().broadcasts + 1;
  }

  get hasNews(): boolean {
    return this.#entries.length + this.#journeys.changed.size > 0;
  }

  get isFull(): boolean {
    return this.#room.ordinary <= 0 || this.#room.problems <= 0;
  }

  record(note: Note): void {
    switch (note.type) {
      case 'broadcast':
        return this.#addSending(note.event);
      case 'delivered':
        return this.#addDelivery(note.event, note.reached);
      case 'unheard':
        return this.#markUnheard(note.event, note.reason);
      case 'response':
        return this.#addResponse(note.event, note.value, note.isError);
      case 'link':
        this.#answer = note.action === 'answered' ? note : undefined;
        return;
      case 'failure':
        return this.#blame(this.#addFailure(note.error, note.event), note.member);
      case 'unhandled':
        if (note.event && (!isObject(note.error) || this.#failures.has(note.error))) return;
        return void this.#addFailure(note.error, note.event);
      case 'mismatch':
      case 'dropped':
        return this.#blame(this.#add(note.type, true, note.event, payloadOf(note.event)), note.member);
      default:
    }
  }

  /** Logs a wait that ended without its result. */
  recordEnd(record: ActorRecord): void {
    const { wait, steps } = record;
    const state = steps.at(-1)?.state;
    if (!wait || hasResult(record)) return;
    const isProblem = state !== 'closed' && state !== 'aborted';
    if (!this.#claimRoom(isProblem)) return;
    const { pattern, event, site, holdUp } = wait;
    const keys = pattern === undefined ? wait.keys : [pattern];
    const text = `${wait.method}() ended in ${state}, waiting for ${wait.waitsFor}`;
    this.#push({ type: 'wait', keys, text, isProblem, event, site, reason: holdUp });
  }

  /** Logs the exception that is about to end the program. */
  recordUncaught(error: unknown): void {
    this.#room.problems = Math.max(1, this.#room.problems);
    const entry = this.#addFailure(error, undefined);
    if (entry)
      Object.assign(entry, { reason: 'uncaught exception', site: entry.stack && throwSite(entry.stack) });
  }

  take(): Pick<Batch, 'entries' | 'amended'> {
    const { changed } = this.#journeys;
    const entries = this.#entries.map((entry) => {
      const journey = this.#journeys.find(entry.event ?? 0);
      if (journey?.entry !== entry) return entry;
      changed.delete(journey);
      return { ...entry, ...journey.facts() };
    });
    this.#entries = [];
    this.#room = { ...ROOM_A_BATCH };
    const amended = takeFirst(changed, MOST_AMENDED_A_BATCH).map((journey) => ({
      ...(journey.entry as LogEntry),
      ...journey.facts(),
    }));
    return { entries, amended };
  }

  #claimRoom(isProblem: boolean): boolean {
    const hasRoom = this.#room[isProblem ? 'problems' : 'ordinary']-- > 0;
    if (!hasRoom) this.skipped++;
    return hasRoom;
  }

  #push(facts: Omit<LogEntry, 'serial' | 'at'>): LogEntry {
    const entry = { serial: this.#nextSerial++, at: stamp(), ...facts };
    this.#entries.push(entry);
    return entry;
  }

  #add(type: string, isProblem: boolean, event: BusEvent | undefined, value: unknown): LogEntry | undefined {
    if (!this.#claimRoom(isProblem)) return undefined;
    const text = type === 'done' ? '' : previewText(preview(value, event, this.#options.redact));
    return this.#push({ type, keys: event ? clipKeys(event.keys) : [], text, isProblem, event: event?.id });
  }

  #addBroadcast(event: BusEvent, isUnheard: boolean): LogEntry | undefined {
    const entry = this.#add(event.type, event.type === 'error' || isUnheard, event, payloadOf(event));
    if (!entry) return undefined;
    this.#journeys.log(event.id, entry);
    // Its audience is fixed now, and by its turn the keys may stand otherwise.
    if (event.type !== 'done') entry.reason = this.#whyKeysAreDeaf(event.keys);
    return entry;
  }

  /** Called inside the sender's call. */
  #addSending(event: BusEvent): void {
    const entry = this.#addBroadcast(event, false);
    const { cause } = this.#journeys;
    if (entry) Object.assign(entry, { site: callSite(), cause: cause?.event, listener: cause?.listener });
  }

  #addResponse(event: BusEvent, value: unknown, isError: boolean): void {
    const entry = this.#add('response', isError, event, value);
    const { cause } = this.#journeys;
    const link = this.#answer?.event.id === event.id && clip(this.#answer.link);
    this.#answer = undefined;
    // The link that brought the broadcast here notes the responses that it takes back.
    const isRemote = this.#journeys
      .find(event.id)
      ?.passages.some(({ action, by }) => action === 'sent' && by === link);
    if (entry && isRemote) entry.reason = `came over ${link}`;
    else if (entry)
      Object.assign(entry, {
        site: callSite(),
        listener: cause?.event === event.id ? cause.listener : undefined,
      });
  }

  #blame(entry: LogEntry | undefined, member: MemberView): void {
    if (!entry || member.kind === 'other') return;
    const identity = this.#listeners.identify(member);
    Object.assign(entry, { listener: mention(identity), site: identity.site });
  }

  #addDelivery(event: BusEvent, reached: number): void {
    const journey = this.#journeys.find(event.id);
    let entry = journey?.entry;
    if (!entry && event.id < this.#firstEventId) {
      entry = this.#addBroadcast(event, false);
      if (entry && reached > 0) entry.reason = undefined;
    }
    if (!entry) return;
    entry.reached = reached;
    // A chart's verdict, a link or a pattern says more than how the keys stood when it was made.
    if (journey?.isHeardByPattern || journey?.passages.some(({ action }) => action !== 'refused'))
      entry.reason = undefined;
  }

  /** Nobody took it, at its turn or out of a backlog or a chart. */
  #markUnheard(event: BusEvent, reason: UnheardReason): void {
    // A debounce is there to replace.
    if (reason === 'replaced') return;
    const journey = this.#journeys.find(event.id);
    let entry = journey?.entry;
    if (!entry && journey?.isInTurn) {
      // It was counted as skipped when it was made, and gets a second chance as a problem.
      this.skipped = Math.max(0, this.skipped - 1);
      entry = this.#addBroadcast(event, true);
    }
    if (!entry || !journey) return;
    Object.assign(entry, { reached: 0, isProblem: true, reason: entry.reason ?? this.#whyNotTaken(event) });
    this.#journeys.changed.add(journey);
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

  #addFailure(error: unknown, event: BusEvent | undefined): LogEntry | undefined {
    if (isObject(error)) this.#failures.add(error);
    const entry = this.#add('failure', true, event, error);
    // A stack repeats the message.
    if (entry && !this.#options.redact) entry.stack = stackOf(error);
    return entry;
  }
}
