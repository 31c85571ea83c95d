import type { AnyStateMachine, StateValue } from 'xstate';
import type { Child, Port } from '../../bus/port.js';
import type { Keys } from '../../bus/api/event.js';
import {
  actorOf,
  actorsOf,
  labelOf,
  lifeOf,
  policyOf,
  stateOf,
  waitOf,
  workerName,
  workerOf,
} from '../labels.js';
import { activeNodes, outlineOf, type IndexedOutline } from './outline.js';
import { MOST_STEPS, type ActorRecord, type Batch, type Gauge } from '../protocol.js';
import { clip } from '../preview.js';
import { BareKeys } from './bare-keys.js';
import { MOST_ENDED_UNSENT, MOST_RECORDS_A_BATCH, takeFirst } from './bounds.js';
import type { Journeys } from './journeys.js';
import type { ListenerRecorder } from './listener-recorder.js';
import { RetryRecorder } from './retry-recorder.js';
import { stamp } from './stamp.js';
import { onTransitions } from './taken-transitions.js';
import { culpritsOf, hasResult, holdUpOf, waitFacts } from './wait-facts.js';

const MOST_GAUGES_A_BATCH = 20_000;

interface Track {
  readonly record: ActorRecord;
  /** Let go at the actor's end, since it leads to the user's callbacks and data. */
  child: Child | undefined;
  value: unknown;
  sentSteps: number;
  traffic: number;
  backlog: number;
  /** For a wait, the broadcast that it waits on. */
  watch?: ReturnType<Journeys['watch']> | undefined;
}

/** Follows a bus's actors, and gives what has changed since it was last asked. */
export class ActorRecorder {
  skipped = 0;
  readonly bareKeys = new BareKeys();
  readonly #port: Port;
  readonly #journeys: Journeys;
  readonly #listeners: ListenerRecorder;
  readonly #retries: RetryRecorder;
  readonly #tracks = new Map<Child, Track>();
  readonly #changed = new Set<Track>();
  readonly #touched = new Set<Track>();
  readonly #ended = { keys: [] as Track[], others: [] as Track[] };
  readonly #outlines = new Map<AnyStateMachine, IndexedOutline>();
  readonly #taken = new WeakMap<object, object[]>();
  #sentOutlines = 0;
  #hadBacklog = false;
  #nextId = 1;
  #stopInspecting: (() => void) | undefined;

  constructor(port: Port, journeys: Journeys, listeners: ListenerRecorder) {
    this.#port = port;
    this.#journeys = journeys;
    this.#listeners = listeners;
    this.#retries = new RetryRecorder(port, (chart) => ({
      id: this.#nextId++,
      outline: this.#outlineOf(chart).outline.id,
    }));
    for (const child of actorsOf(port)) this.step(child, waitOf(child)?.startedAt);
  }

  get hasNews(): boolean {
    const ended = this.#ended.keys.length + this.#ended.others.length;
    return (
      this.#changed.size + this.#touched.size + ended > 0 || this.bareKeys.hasNews || this.#retries.hasNews
    );
  }

  get isFull(): boolean {
    return Math.max(this.#ended.keys.length, this.#ended.others.length) >= MOST_ENDED_UNSENT;
  }

  /** Returns the actor's record if this step ended it. */
  step(child: Child, at?: number): ActorRecord | undefined {
    const track = this.#tracks.get(child) ?? this.#follow(child);
    const { record } = track;
    const { status, value } = child.snapshot as { status: string; value: StateValue | undefined };
    const taken = this.#taken.get(actorOf(child)) ?? [];
    this.#taken.delete(actorOf(child));
    if (record.kind === 'key') this.#touched.add(track);
    this.#followBroadcast(child, track);
    const comparable = typeof value === 'object' ? JSON.stringify(value) : value;
    if (status === 'active' && comparable === track.value) return undefined;
    track.value = comparable;

    const { places } = this.#outlineOf(child.chart);
    const placesOf = (parts: object[]): number[] => parts.flatMap((part) => places.get(part) ?? []);
    const nodes = activeNodes(child.chart.machine.root, value);
    const state = stateOf(child);
    record.stepCount++;
    const step = { at: at ?? stamp(), state, active: placesOf(nodes), taken: placesOf(taken) };
    if (record.steps.push(step) > MOST_STEPS) record.steps.shift();
    this.#retries.follow(child, step, record.stepCount === 1);
    if (status !== 'active') return this.#end(child, track);
    this.#changed.add(track);
    return undefined;
  }

  countBroadcast(keys: Keys): void {
    for (const key of keys ?? []) {
      const life = this.#port.lifeOf(key);
      const track = life && this.#tracks.get(life.child);
      if (track) {
        track.traffic++;
        this.#touched.add(track);
      } else this.bareKeys.count(key);
    }
  }

  /** Makes everything that is alive news again, for a viewer that has lost it. */
  rewind(): void {
    this.#sentOutlines = 0;
    this.bareKeys.rewind();
    this.#retries.rewind();
    for (const track of [...this.#tracks.values(), ...this.#ended.keys, ...this.#ended.others]) {
      track.sentSteps = 0;
      if (track.child) this.#changed.add(track);
    }
  }

  take(): Pick<Batch, 'outlines' | 'actors' | 'gauges' | 'bareKeys'> {
    this.#findBacklogs();
    const changed = this.#ended.keys.splice(0, MOST_RECORDS_A_BATCH);
    changed.push(...this.#ended.others.splice(0, MOST_RECORDS_A_BATCH));
    changed.push(...takeFirst(this.#changed, MOST_RECORDS_A_BATCH));
    const keys = changed.filter(({ record }) => record.kind === 'key');
    const gauged = new Set([...keys, ...takeFirst(this.#touched, MOST_GAUGES_A_BATCH)]);
    const outlines = Array.from(this.#outlines.values(), ({ outline }) => outline).slice(this.#sentOutlines);
    this.#sentOutlines = this.#outlines.size;
    const actors = changed.map((track) => {
      const { record, sentSteps } = track;
      track.sentSteps = record.stepCount;
      this.#explain(track);
      const unsent = record.stepCount - sentSteps;
      return { ...record, steps: unsent > 0 ? record.steps.slice(-unsent) : [] };
    });
    const gauges = Array.from(gauged, (track) => this.#gauge(track));
    return { outlines, actors: [...actors, ...this.#retries.take()], gauges, bareKeys: this.bareKeys.take() };
  }

  stop(): void {
    this.#stopInspecting?.();
  }

  #outlineOf(chart: Child['chart']): IndexedOutline {
    const indexed = this.#outlines.get(chart.machine) ?? outlineOf(chart, this.#outlines.size);
    this.#outlines.set(chart.machine, indexed);
    return indexed;
  }

  #follow(child: Child): Track {
    if (child.kind === 'registry') this.#followTransitions(child);
    const wait = waitOf(child);
    const record: ActorRecord = {
      id: this.#nextId++,
      kind: child.kind,
      label: labelOf(child),
      outline: this.#outlineOf(child.chart).outline.id,
      startedAt: wait?.startedAt ?? stamp(),
      isEnded: false,
      steps: [],
      stepCount: 0,
    };
    const [policy, worker] = [policyOf(child), workerOf(child)];
    if (policy) record.serves = { key: clip(policy.key), name: clip(policy.name), place: policy.place };
    if (worker) {
      record.serves = { key: clip(worker.key), name: workerName(worker) };
      this.#listeners.countWorker(worker, 1);
    }
    const traffic = child.kind === 'key' ? this.bareKeys.handOver(record.label) : 0;
    const track = { record, child, value: undefined, sentSteps: 0, traffic, backlog: 0 };
    this.#tracks.set(child, track);
    return track;
  }

  #followTransitions(root: Child): void {
    this.stop();
    this.#stopInspecting = onTransitions(actorOf(root), (actor, transitions) =>
      this.#taken.set(actor, [...(this.#taken.get(actor) ?? []), ...transitions]),
    );
  }

  /** A request that is sent again waits on another broadcast. */
  #followBroadcast(child: Child, track: Track): void {
    const wait = waitOf(child);
    const { record } = track;
    if (!wait || (record.wait && record.wait.event === wait.tiedTo)) return;
    track.watch?.stop();
    if (wait.tiedTo !== undefined)
      track.watch = this.#journeys.watch(wait.tiedTo, () => this.#changed.add(track));
    const sentFrom = track.watch?.journey.entry?.site;
    record.wait = waitFacts(wait, this.#listeners.identify(wait).site ?? sentFrom);
    this.#changed.add(track);
  }

  #explain({ record, watch }: Track, why = holdUpOf): void {
    if (!record.wait || !watch) return;
    record.wait = { ...record.wait, holdUp: hasResult(record) ? undefined : why(watch.journey, record.wait) };
  }

  #end(child: Child, track: Track): ActorRecord {
    this.#explain(track, track.record.steps.at(-1)?.state === 'failed' ? culpritsOf : holdUpOf);
    track.watch?.stop();
    const worker = workerOf(child);
    if (worker) this.#listeners.countWorker(worker, -1);
    track.child = track.watch = undefined;
    track.record.isEnded = true;
    this.#tracks.delete(child);
    this.#changed.delete(track);
    this.#touched.delete(track);
    const ended = this.#ended[child.kind === 'key' || track.record.serves ? 'keys' : 'others'];
    // A viewer that has seen an actor must hear of its end. There are no more such than were alive at once.
    if (track.sentSteps > 0 || ended.length < MOST_ENDED_UNSENT) ended.push(track);
    else this.skipped++;
    return track.record;
  }

  /** A backlog shrinks without a note, so it has to be looked for. */
  #findBacklogs(): void {
    const hasBacklog = this.#port.stats().backlog > 0;
    if (!hasBacklog && !this.#hadBacklog) return;
    this.#hadBacklog = hasBacklog;
    for (const [child, track] of this.#tracks) {
      if (measure(child).backlog !== track.backlog) this.#touched.add(track);
    }
  }

  #gauge(track: Track): Gauge {
    const { listeners, waits, backlog } = measure(track.child);
    track.backlog = backlog;
    return [track.record.id, listeners, waits, backlog, track.traffic];
  }
}

function measure(child: Child | undefined): { listeners: number; waits: number; backlog: number } {
  const life = child && lifeOf(child);
  const { countHeld } = (life?.child.snapshot.context ?? {}) as { countHeld?: () => number };
  let [listeners, waits, backlog] = [0, 0, countHeld?.() ?? (child && policyOf(child)?.backlog) ?? 0];
  for (const member of life?.members ?? []) {
    if (member.kind === 'wait') waits++;
    else listeners++;
    backlog += member.backlog;
  }
  return { listeners, waits, backlog };
}
