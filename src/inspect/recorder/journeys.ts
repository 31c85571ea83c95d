import type { MemberView } from '../../bus/api/notes.js';
import type { Note, WaitView } from '../../bus/port.js';
import { stateOf } from '../labels.js';
import { clip } from '../preview.js';
import type { LogEntry } from '../protocol.js';
import { Causes, type Cause } from './causes.js';
import { Journey } from './journey.js';
import type { ListenerRecorder } from './listener-recorder.js';
import { stamp } from './stamp.js';

/** As many as a viewer keeps. */
const MOST_LOGGED = 5000;
/** Reached only if callbacks never finish, or backlogs are huge. */
const MOST_JOURNEYS = 50_000;

type OutcomeNote = Extract<Note, { type: 'outcome' }>;

function letGoAs({ event, outcome }: OutcomeNote): string {
  if (outcome === 'ignored') return event.type === 'error' ? 'no onError' : 'filtered';
  return outcome === 'closed' ? 'disposed first' : outcome;
}

/** Follows broadcasts for as long as one is in the log, has an unfinished listener, or is waited for. */
export class Journeys {
  /** Those with an entry that have changed since the log last took them. */
  readonly changed = new Set<Journey>();
  readonly #journeys = new Map<number, Journey>();
  readonly #logged: Journey[] = [];
  #loggedCount = 0;
  #inTurn: Journey | undefined;
  /** A link that is older than this observer notes what it receives before the broadcast is noted. */
  #arrival: Journey | undefined;
  readonly #causes = new Causes();
  readonly #listeners: ListenerRecorder;

  constructor(listeners: ListenerRecorder) {
    this.#listeners = listeners;
  }

  get cause(): Cause | undefined {
    return this.#causes.current;
  }

  beginAttempt(cause: Cause): void {
    this.#causes.beginAttempt(cause);
  }

  find(id: number): Journey | undefined {
    return this.#journeys.get(id);
  }

  log(id: number, entry: LogEntry): void {
    const place = this.#loggedCount++ % MOST_LOGGED;
    const oldest = this.#logged[place];
    if (oldest) this.#update(oldest, () => (oldest.entry = undefined));
    (this.#logged[place] = this.#open(id)).entry = entry;
  }

  /** Calls back at each change, until the returned `stop`. */
  watch(id: number, reaction: () => void): { journey: Journey; stop: () => void } {
    const journey = this.#open(id);
    journey.watchers.add(reaction);
    return { journey, stop: () => this.#update(journey, () => journey.watchers.delete(reaction)) };
  }

  record(note: Note): void {
    switch (note.type) {
      case 'turn':
        return this.#beginTurn(note.event.id);
      case 'outcome':
        if (note.member.kind === 'other') return;
        return this.#change(note.event.id, (journey) => this.#recordOutcome(journey, note));
      case 'mismatch':
        return this.#change(note.event.id, (journey) => {
          journey.callOf(this.#listeners.identify(note.member)).reception.isMismatched = true;
        });
      case 'failure':
        return this.#change(note.event.id, (journey) => this.#recordFailure(journey, note.member));
      case 'verdict': {
        const { verdict, state = '', key, policy } = note;
        const passage = { action: verdict, by: clip(state), key: clip(key), policy: policy && clip(policy) };
        return this.#change(note.event.id, (journey) => journey.pass(passage));
      }
      case 'resend':
        return this.#change(note.id, (journey) => {
          const { child, isRetrying } = note.member as WaitView;
          // Only a `retry` among the key's policies sets it.
          const [state, policy] = [clip(stateOf(child)), isRetrying ? 'retry' : undefined];
          journey.pass({ action: 'resent', by: state, policy });
          const site = this.find(note.resentId)?.entry?.site;
          const sender = { cause: note.resentId, listener: undefined, site, repeats: undefined };
          if (journey.entry) Object.assign(journey.entry, sender);
        });
      case 'link': {
        const { action, event, link, crossing } = note;
        if (action === 'received') this.#arrival = this.#open(event.id);
        const passage = { action, by: clip(link), crossing: crossing && clip(crossing) };
        return this.#change(event.id, (journey) => journey.pass(passage));
      }
      default:
    }
  }

  stop(): void {
    this.#causes.stop();
  }

  #beginTurn(id: number): void {
    const previous = this.#inTurn;
    if (previous) previous.isInTurn = false;
    if (previous?.isOver) this.#journeys.delete(previous.id);
    this.#causes.beginTurn(id);
    const journey = (this.#inTurn = this.#open(id));
    journey.turnAt = stamp();
    journey.isInTurn = true;
    this.#announce(journey);
  }

  #open(id: number): Journey {
    let journey = this.#journeys.get(id);
    if (journey) return journey;
    if (this.#journeys.size >= MOST_JOURNEYS) {
      const oldest = [...this.#journeys.keys()].slice(0, MOST_JOURNEYS / 10);
      for (const each of oldest) this.#journeys.delete(each);
    }
    this.#journeys.set(id, (journey = this.#arrival?.id === id ? this.#arrival : new Journey(id)));
    return journey;
  }

  #change(id: number, task: (journey: Journey) => unknown): void {
    this.#update(this.#open(id), task);
  }

  #update(journey: Journey, task: (journey: Journey) => unknown): void {
    task(journey);
    this.#announce(journey);
  }

  /** Tells the log and the waits that a journey has changed. */
  #announce(journey: Journey): void {
    if (journey.entry) this.changed.add(journey);
    else this.changed.delete(journey);
    for (const reaction of journey.watchers) reaction();
    if (journey.isOver) this.#journeys.delete(journey.id);
  }

  #recordOutcome(journey: Journey, note: OutcomeNote): void {
    const { outcome } = note;
    const identity = this.#listeners.identify(note.member);
    if (outcome === 'running') return this.#causes.endCall();
    const call = journey.callOf(identity);
    if (identity.record?.pattern !== undefined) journey.isHeardByPattern = true;
    if (outcome === 'paused' || outcome === 'waiting') call.reception.outcome = outcome;
    else if (outcome === 'called') {
      this.#causes.beginCall({ event: journey.id, by: identity });
      this.#listeners.countStart(identity);
      call.reception.outcome = 'running';
      call.startedAt = performance.now();
    } else if (outcome === 'finished') {
      this.#causes.endCall();
      if (call.startedAt !== undefined) {
        call.reception.took = Math.round((performance.now() - call.startedAt) * 1000) / 1000;
        this.#listeners.countEnd(identity, call.reception.took);
      }
      journey.end(identity, 'ran');
    } else journey.end(identity, letGoAs(note));
  }

  #recordFailure(journey: Journey, member: MemberView): void {
    if (member.kind === 'other') return;
    const identity = this.#listeners.identify(member);
    const call = journey.callOf(identity);
    call.reception.outcome = 'failed';
    if (call.startedAt === undefined) journey.end(identity, 'failed');
  }
}
