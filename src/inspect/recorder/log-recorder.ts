import type { Note, Port } from '../../bus/port.js';
import { isObject } from '../../bus/support/values.js';
import type { QuickListenerSchemaError } from '../../bus/api/errors.js';
import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { MemberView } from '../../bus/api/notes.js';
import type { UnheardReason } from '../../bus/api/settings.js';
import { clipKeys } from '../labels.js';
import { clip } from '../preview.js';
import type { ActorRecord, Batch, LogEntry } from '../protocol.js';
import { takeFirst } from './bounds.js';
import { callSite, throwSite } from './call-site.js';
import type { Journeys } from './journeys.js';
import type { ListenerRecorder } from './listener-recorder.js';
import type { Log } from './log.js';
import { Repeats } from './repeats.js';
import { hasResult } from './wait-facts.js';

const MOST_AMENDED_A_BATCH = 1000;
const MOST_ISSUES = 20;
const NOTHING_LISTENS = 'nothing is listening';

const payloadOf = (event: BusEvent): unknown => (event.type === 'error' ? event.error : event.data);

function issuesOf({ issues }: QuickListenerSchemaError): LogEntry['issues'] {
  const listed = issues.slice(0, MOST_ISSUES).map(({ path = [], message }) => ({
    path: clip(Array.from(path, (step) => String(isObject(step) ? step.key : step)).join('.')),
    message: clip(String(message as unknown)),
  }));
  const more = issues.length - listed.length;
  return more > 0 ? [...listed, { path: '', message: `And ${more} more.` }] : listed;
}

/** Turns a bus's traffic into log entries. */
export class LogRecorder {
  /** A link notes a response from its other side just before it gives it to the bus. */
  #answer: Extract<Note, { type: 'link' }> | undefined;
  /** A failure that nothing takes is noted twice. */
  readonly #failures = new WeakSet<object>();
  readonly #invalid = new WeakSet<object>();
  readonly #repeats = new Repeats();
  readonly #port: Port;
  readonly #log: Log;
  readonly #journeys: Journeys;
  readonly #listeners: ListenerRecorder;
  readonly #firstEventId: number;

  constructor(port: Port, log: Log, journeys: Journeys, listeners: ListenerRecorder) {
    this.#port = port;
    this.#log = log;
    this.#journeys = journeys;
    this.#listeners = listeners;
    this.#firstEventId = port.stats().broadcasts + 1;
  }

  get hasNews(): boolean {
    return !this.#log.isEmpty || this.#journeys.changed.size > 0;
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
      case 'invalid':
        return this.#addInvalid(note);
      case 'unhandled':
        if (this.#hasEntry(note.error)) return;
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
    if (!this.#log.claimRoom(isProblem)) return;
    const { pattern, event, site, holdUp } = wait;
    const keys = pattern === undefined ? wait.keys : [pattern];
    const text = `${wait.method}() ended in ${state}, waiting for ${wait.waitsFor}`;
    Object.assign(this.#log.push('wait', keys, text, isProblem), { event, site, reason: holdUp });
  }

  /** Logs the exception that is about to end the program. */
  recordUncaught(error: unknown): void {
    this.#log.makeRoomForProblem();
    const entry = this.#addFailure(error, undefined);
    if (entry)
      Object.assign(entry, { reason: 'uncaught exception', site: entry.stack && throwSite(entry.stack) });
  }

  take(): Pick<Batch, 'entries' | 'amended'> {
    const { changed } = this.#journeys;
    const entries = this.#log.take().map((entry) => {
      const journey = this.#journeys.find(entry.event ?? 0);
      if (journey?.entry !== entry) return entry;
      changed.delete(journey);
      return { ...entry, ...journey.facts() };
    });
    const amended = takeFirst(changed, MOST_AMENDED_A_BATCH).map((journey) => ({
      ...(journey.entry as LogEntry),
      ...journey.facts(),
    }));
    return { entries, amended };
  }

  #add(type: string, isProblem: boolean, event: BusEvent | undefined, value: unknown): LogEntry | undefined {
    const log = this.#log;
    if (!log.claimRoom(isProblem)) return undefined;
    const text = type === 'done' ? '' : log.textOf(value, event);
    const entry = log.push(type, event ? clipKeys(event.keys) : [], text, isProblem);
    entry.event = event?.id;
    return entry;
  }

  /** A schema's error and a dead letter have an entry before they go to `onUnhandledError`. */
  #hasEntry(error: unknown): boolean {
    if (!isObject(error)) return false;
    return (
      this.#invalid.has(error) || (error.name === 'QuickListenerDurableError' && error.code === 'dead-letter')
    );
  }

  #addInvalid({ keys, value, error, isResponse }: Extract<Note, { type: 'invalid' }>): void {
    const log = this.#log;
    this.#invalid.add(error as object);
    if (!log.claimRoom(true)) return;
    const { cause } = this.#journeys;
    Object.assign(log.push('invalid', clipKeys(keys), log.textOf(value), true), {
      reason: `the ${isResponse ? 'response' : 'data'} does not fit its schema`,
      issues: log.isRedacted ? undefined : issuesOf(error as QuickListenerSchemaError),
      site: callSite(),
      listener: cause?.by?.mention,
    });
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
    if (!entry) return;
    const { cause } = this.#journeys;
    entry.site = callSite();
    entry.cause = cause?.event;
    entry.causeEntry = cause?.entry;
    entry.listener = cause?.by?.mention;
    if (event.type === 'data') entry.repeats = this.#repeats.originalOf(entry, event);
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
        listener: cause?.event === event.id ? cause.by?.mention : undefined,
      });
  }

  #blame(entry: LogEntry | undefined, member: MemberView): void {
    if (!entry || member.kind === 'other') return;
    const identity = this.#listeners.identify(member);
    Object.assign(entry, { listener: identity.mention, site: identity.site });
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
    // A chart's verdict, a link that took it or a pattern says more than how the keys stood when it was made.
    if (
      journey?.isHeardByPattern ||
      journey?.passages.some(({ action, policy }) => action !== 'refused' && action !== 'received' && !policy)
    )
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
      this.#log.skipped = Math.max(0, this.#log.skipped - 1);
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
    if (entry) entry.stack = this.#log.stackOf(error);
    return entry;
  }
}
