import type { Note, Port } from '../../bus/port.js';
import { originsOf } from '../../hooks/origin.js';
import { onEnding } from '../ending.js';
import type { InspectOptions } from '../options.js';
import { clip } from '../preview.js';
import { PROTOCOL_VERSION, type Batch } from '../protocol.js';
import { ActorRecorder } from './actor-recorder.js';
import { prepareCallSites, takeNote } from './call-site.js';
import { DurableRecorder } from './durable-recorder.js';
import { Journeys } from './journeys.js';
import { ListenerRecorder } from './listener-recorder.js';
import { LogRecorder } from './log-recorder.js';
import { Log } from './log.js';
import { RouteRecorder } from './route-recorder.js';
import { stamp } from './stamp.js';

/** Observes a bus, and hands over what happened in bounded batches. */
export class Recorder {
  readonly stop: () => void;
  readonly #id = Math.random().toString(36).slice(2);
  readonly #name: string;
  readonly #port: Port;
  readonly #listeners: ListenerRecorder;
  readonly #journeys: Journeys;
  readonly #actors: ActorRecorder;
  readonly #log: Log;
  readonly #traffic: LogRecorder;
  readonly #durable: DurableRecorder;
  readonly #routes: RouteRecorder;
  #sequence = 0;

  /** `onFull` may take a batch before anything is left out of it. */
  constructor(port: Port, options: InspectOptions, onFull?: () => void) {
    prepareCallSites();
    this.#name = clip(options.name ?? 'bus');
    this.#port = port;
    this.#log = new Log(options);
    this.#listeners = new ListenerRecorder(port, this.#log);
    this.#journeys = new Journeys(this.#listeners);
    this.#traffic = new LogRecorder(port, this.#log, this.#journeys, this.#listeners);
    this.#durable = new DurableRecorder(this.#log, this.#journeys, this.#listeners);
    this.#routes = new RouteRecorder(this.#journeys, this.#listeners);
    let isReady = false;
    const observe = (note: Note): void => {
      if (!isReady) return;
      if (onFull && (this.#log.isFull || this.#listeners.isFull || this.#actors.isFull)) onFull();
      this.#record(note);
    };
    const detach = port.observe((note) => takeNote(observe, note));
    // After observing, which gives each wait its actor.
    this.#actors = new ActorRecorder(port, this.#journeys, this.#listeners);
    isReady = true;
    const cancel = onEnding('uncaughtExceptionMonitor', (error) => this.#traffic.recordUncaught(error));
    originsOf(port).recorders++;
    this.stop = () => {
      originsOf(port).recorders--;
      detach();
      cancel();
      this.#actors.stop();
      this.#journeys.stop();
    };
  }

  get hasNews(): boolean {
    return [this.#actors, this.#traffic, this.#listeners, this.#durable, this.#routes].some(
      ({ hasNews }) => hasNews,
    );
  }

  take(isLast = false): Batch {
    const { entries, amended = [] } = this.#traffic.take();
    return {
      version: PROTOCOL_VERSION,
      bus: this.#id,
      name: this.#name,
      sequence: this.#sequence++,
      at: stamp(),
      isLast,
      stats: this.#port.stats(),
      skipped: { entries: this.#log.skipped, actors: this.#actors.skipped },
      ...this.#actors.take(),
      ...this.#listeners.take(),
      entries,
      amended: [...amended, ...this.#durable.take()],
      routes: this.#routes.take(),
    };
  }

  /** A first batch for a viewer that refused `batch` because it does not know this bus. */
  restart(batch: Batch): Batch {
    this.#sequence = 0;
    this.#actors.rewind();
    this.#listeners.rewind();
    this.#routes.rewind();
    this.#actors.skipped += batch.actors.filter(({ isEnded }) => isEnded).length;
    const first = this.take();
    return { ...first, entries: [...batch.entries, ...first.entries] };
  }

  #record(note: Note): void {
    if (note.type === 'join') return this.#listeners.join(note.member);
    if (note.type === 'leave') return this.#listeners.leave(note.member);
    if (note.type === 'step') {
      const ended = this.#actors.step(note.child);
      if (!ended) return;
      this.#routes.recordEnd(ended);
      return this.#traffic.recordEnd(ended);
    }
    if (note.type === 'broadcast' && note.event.type !== 'done') this.#actors.countBroadcast(note.event.keys);
    if (note.type === 'link' || (note.type === 'verdict' && note.policy))
      this.#actors.bareKeys.show(note.event.keys);
    if (note.type === 'durable') {
      this.#durable.record(note);
      this.#actors.bareKeys.show([note.key]);
    }
    // A stored event is meant for workers, and needs no listener.
    if (note.type === 'unheard' && note.reason === 'no-listener' && this.#durable.isStored(note.event.id))
      return;
    this.#journeys.record(note);
    this.#traffic.record(note);
    this.#routes.record(note);
  }
}
