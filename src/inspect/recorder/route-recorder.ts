import type { BusEvent, Keys } from '../../bus/api/event.js';
import type { DurableNote, MemberView } from '../../bus/api/notes.js';
import type { Note } from '../../bus/port.js';
import { matcherOf } from '../../bus/support/patterns.js';
import { familyOf, MOST_KEYS_APART } from '../key-family.js';
import { clip } from '../preview.js';
import { MOST_ROUTES, OTHER_KEYS, withTrouble, type ActorRecord, type Route } from '../protocol.js';
import { MOST_RECORDS_A_BATCH, takeFirst } from './bounds.js';
import type { Cause } from './causes.js';
import type { Journeys } from './journeys.js';
import type { Identity, ListenerRecorder } from './listener-recorder.js';

const MOST_TALLIES = 2000;
const MOST_NAMES = 20_000;

/** The far end of an arrow. `id` tells it from the others of its role. */
interface Party extends Pick<Route, 'name' | 'site' | 'group' | 'stream'> {
  readonly id: string | number | undefined;
}

/** The counts of one key, or of a family of keys. */
interface Tally {
  readonly own: Route;
  readonly arrows: Partial<Record<Route['role'], Map<Party['id'], Route>>>;
}

const DURABLE_TROUBLES: Partial<Record<DurableNote['action'], string>> = {
  failed: 'failed',
  dead: 'dead letter',
};

const partyOf = ({ name, site, group }: Identity): Party => ({
  id: group?.record.id ?? site ?? name,
  name,
  site,
  group: group?.record.id,
});

/** Of a broadcast on several keys, the one that this member heard it on. */
function keyHeard({ keys }: BusEvent, member: MemberView): string | null {
  if (!keys || keys.length === 1) return keys?.[0] ?? null;
  const matches = matcherOf(member.pattern);
  return keys.find((key) => member.keys?.includes(key) ?? matches(key)) ?? null;
}

/** Counts who sends on each key and who hears it. It counts every event, also those that the log has no room for. */
export class RouteRecorder {
  readonly #byName = new Map<string | null, Tally>();
  /** The first keys of a family have a tally each, and the last tally stands for all the others. */
  readonly #families = new Map<string, Tally[]>();
  readonly #all: Route[] = [];
  readonly #changed = new Set<Route>();
  readonly #journeys: Journeys;
  readonly #listeners: ListenerRecorder;
  #tallyCount = 0;
  /** The latest broadcast. Its sender is counted later, since a note may yet say that it came over a link or is a retry. */
  #sending: { id: number; keys: Keys; cause: Cause | undefined } | undefined;
  /** The latest broadcast that has no sender on this bus. */
  #unsentId = 0;

  constructor(journeys: Journeys, listeners: ListenerRecorder) {
    this.#journeys = journeys;
    this.#listeners = listeners;
  }

  get hasNews(): boolean {
    return this.#changed.size > 0;
  }

  record(note: Note): void {
    switch (note.type) {
      case 'broadcast':
        if (note.event.type === 'done') return;
        this.#countSender();
        this.#sending = { id: note.event.id, keys: note.event.keys, cause: this.#journeys.cause };
        return this.#count(note.event.keys);
      case 'outcome':
        if (note.outcome === 'called' || note.outcome === 'taken') this.#countMember(note);
        return;
      case 'failure':
        return this.#countMember(note, 'failed');
      case 'mismatch':
        return this.#countMember(note, 'mismatched');
      case 'dropped':
        return this.#countMember(note, 'dropped');
      case 'response':
        return note.isError ? this.#countErrorResponse(note.event) : undefined;
      case 'unheard':
        // A verdict or a drop has counted the other reasons.
        if (/^(no-listener|ignored|closed)$/.test(note.reason)) this.#count(note.event.keys, 'unheard');
        return;
      case 'verdict': {
        const { verdict, key, policy = 'its chart' } = note;
        if (verdict === 'refused' || verdict === 'dropped')
          this.#count([key], `${verdict} by ${clip(policy)}`);
        return;
      }
      case 'invalid':
        return this.#count(note.keys, 'invalid');
      case 'resend':
        this.#unsentId = note.id;
        return this.#count(note.member.keys, 'retried');
      case 'link':
        if (note.action === 'received') this.#unsentId = note.event.id;
        if (note.action === 'answered' || note.event.type === 'done') return;
        return this.#countArrows(note.event.keys, note.action, { id: note.link, name: note.link });
      case 'durable':
        return this.#countDurable(note);
      default:
    }
  }

  /** Counts a request, or another wait on a broadcast, that has timed out. */
  recordEnd({ wait, steps }: ActorRecord): void {
    if (wait?.event !== undefined && steps.at(-1)?.state === 'timedOut') this.#count(wait.keys, 'timed out');
  }

  /** Makes every route news again, for a viewer that has lost them. */
  rewind(): void {
    for (const route of this.#all) this.#changed.add(route);
  }

  take(): Route[] {
    this.#countSender();
    return takeFirst(this.#changed, MOST_RECORDS_A_BATCH).map((route) => ({ ...route }));
  }

  #countSender(): void {
    if (!this.#sending) return;
    const { id, keys, cause } = this.#sending;
    this.#sending = undefined;
    if (id === this.#unsentId) return;
    const { site, repeats } = this.#journeys.find(id)?.entry ?? {};
    if (repeats !== undefined) this.#count(keys, 'sent twice');
    this.#countArrows(keys, 'sender', cause?.by ? partyOf(cause.by) : { id: site, name: '', site });
  }

  #countMember({ event, member }: { event: BusEvent; member: MemberView }, trouble?: string): void {
    if (member.kind === 'other' || event.type === 'done') return;
    const party = partyOf(this.#listeners.identify(member));
    this.#add(this.#arrowOf(keyHeard(event, member), 'listener', party), trouble);
  }

  #countErrorResponse({ id, keys }: BusEvent): void {
    const { cause } = this.#journeys;
    if (cause?.by && cause.event === id && keys?.length === 1)
      this.#countArrows(keys, 'listener', partyOf(cause.by), 'error response');
    else this.#count(keys, 'error response');
  }

  #countDurable(note: DurableNote): void {
    const { action, key } = note;
    const stream = clip(note.stream);
    if (action === 'stored') return this.#countArrows([key], 'stored', { id: stream, name: stream, stream });
    const trouble = DURABLE_TROUBLES[action];
    if (action !== 'started' && !trouble) return;
    this.#countArrows([key], 'worker', { ...partyOf(this.#listeners.workerOf(note)), stream }, trouble);
  }

  /** Counts a broadcast on these keys, or else this trouble. */
  #count(keys: Keys, trouble?: string): void {
    for (const key of keys ?? [null]) this.#add(this.#tallyOf(key).own, trouble);
  }

  #countArrows(keys: Keys, role: Route['role'], party: Party, trouble?: string): void {
    for (const key of keys ?? [null]) this.#add(this.#arrowOf(key, role, party), trouble);
  }

  #add(route: Route | undefined, trouble: string | undefined): void {
    if (!route) return;
    this.#changed.add(route);
    if (trouble === undefined) route.count++;
    else route.troubles = withTrouble(route, trouble);
  }

  #arrowOf(key: string | null, role: Route['role'], party: Party): Route | undefined {
    const { own, arrows } = this.#tallyOf(key);
    const byParty = (arrows[role] ??= new Map());
    const known = byParty.get(party.id);
    if (known || this.#all.length >= MOST_ROUTES - MOST_TALLIES - 2) return known;
    const { id, name, ...place } = party;
    const route = this.#list({ key: own.key, role, name: clip(name), ...place });
    byParty.set(id, route);
    return route;
  }

  #tallyOf(key: string | null): Tally {
    const known = this.#byName.get(key);
    if (known) return known;
    const name = key === null ? key : clip(key);
    const tally = name === null ? this.#newTally(name) : this.#tallyInFamily(name);
    if (key === name && (key === null || this.#byName.size < MOST_NAMES)) {
      this.#byName.set(key, tally);
      if (tally.own.keyCount !== undefined) tally.own.keyCount++;
    }
    return tally;
  }

  #tallyInFamily(key: string): Tally {
    const family = familyOf(key);
    const tallies = this.#families.get(family) ?? [];
    const known = tallies.find(({ own }) => own.key === key || own.keyCount !== undefined);
    if (known) return known;
    if (this.#tallyCount >= MOST_TALLIES && key !== OTHER_KEYS) return this.#tallyInFamily(OTHER_KEYS);
    const isForMany = tallies.length === MOST_KEYS_APART || key === OTHER_KEYS;
    const tally = isForMany ? this.#newTally(family, 0) : this.#newTally(key);
    this.#families.set(family, [...tallies, tally]);
    return tally;
  }

  #newTally(key: string | null, keyCount?: number): Tally {
    this.#tallyCount++;
    return { own: this.#list({ key, keyCount, role: 'key', name: '' }), arrows: {} };
  }

  #list(facts: Omit<Route, 'id' | 'count'>): Route {
    const route = { id: this.#all.length, count: 0, ...facts };
    this.#all.push(route);
    return route;
  }
}
