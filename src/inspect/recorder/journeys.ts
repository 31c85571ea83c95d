import type { BusEvent } from '../../bus/api/event.js';
import type { MemberView } from '../../bus/api/notes.js';
import type { Note, WaitView } from '../../bus/port.js';
import { stateOf } from '../labels.js';
import { mention } from '../mention.js';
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
    const change = (event: BusEvent, task: (journey: Journey) => unknown): void =>
      this.#update(this.#open(event.id), task);
    const changeCall = (event: BusEvent, member: MemberView, facts: object): void =>
      change(event, (journey) =>
        Object.assign(journey.callOf(this.#listeners.identify(member)).reception, facts),
      );

    switch (note.type) {
      case 'turn':
        return this.#beginTurn(note.event.id);
      case 'outcome':
        if (note.member.kind === 'other') return;
        return change(note.event, (journey) => this.#recordOutcome(journey, note));
      case 'mismatch':
        return changeCall(note.event, note.member, { isMismatched: true });
      case 'failure':
        return change(note.event, (journey) => this.#recordFailure(journey, note.member));
      case 'verdict':
        return change(note.event, (journey) =>
          journey.pass(note.verdict, clip(note.state ?? ''), clip(note.key)),
        );
      case 'resend':
        return this.#update(this.#open(note.id), (journey) => {
          journey.pass('resent', clip(stateOf((note.member as WaitView).child)));
          const site = this.find(note.resentId)?.entry?.site;
          if (journey.entry)
            Object.assign(journey.entry, { cause: note.resentId, listener: undefined, site });
        });
      case 'link':
        if (note.action === 'received') this.#arrival = this.#open(note.event.id);
        return change(note.event, (journey) => journey.pass(note.action, clip(note.link)));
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
    this.#inTurn = this.#open(id);
    this.#update(this.#inTurn, (journey) => Object.assign(journey, { turnAt: stamp(), isInTurn: true }));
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

  #update(journey: Journey, task: (journey: Journey) => unknown): void {
    task(journey);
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
      this.#causes.beginCall({ event: journey.id, listener: mention(identity) });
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
