import type { Port } from '../../bus/port.js';
import { ActorRecorder } from './actor-recorder.js';
import { LogRecorder } from './log-recorder.js';
import type { InspectOptions } from '../options.js';
import { clip } from '../preview.js';
import { PROTOCOL_VERSION, type Batch } from '../protocol.js';

/** Observes a bus, and hands over what happened in bounded batches. */
export class Recorder {
  readonly stop: () => void;
  readonly #id = Math.random().toString(36).slice(2);
  readonly #name: string;
  readonly #port: Port;
  readonly #actors: ActorRecorder;
  readonly #log: LogRecorder;
  #sequence = 0;

  constructor(port: Port, { name = 'bus', redact }: InspectOptions) {
    this.#name = clip(name);
    this.#port = port;
    const detach = port.observe((note) => {
      if (note.type === 'broadcast' && note.event.type !== 'done') actors.countBroadcast(note.event.keys);
      if (!('child' in note)) return log.record(note);
      const ended = note.type === 'step' && actors.step(note.child);
      if (ended) log.recordEnd(ended);
    });
    // After observing, which gives each wait its actor.
    const actors = (this.#actors = new ActorRecorder(port));
    const log = (this.#log = new LogRecorder(port, redact));
    this.stop = () => {
      detach();
      actors.stop();
    };
  }

  get hasNews(): boolean {
    return this.#actors.hasNews || this.#log.hasNews;
  }

  take(isLast = false): Batch {
    return {
      version: PROTOCOL_VERSION,
      bus: this.#id,
      name: this.#name,
      sequence: this.#sequence++,
      at: Date.now(),
      isLast,
      stats: this.#port.stats(),
      skipped: { entries: this.#log.skipped, actors: this.#actors.skipped },
      ...this.#actors.take(),
      entries: this.#log.take(),
    };
  }

  /** A first batch for a viewer that refused `batch` because it does not know this bus. */
  restart(batch: Batch): Batch {
    this.#sequence = 0;
    this.#actors.rewind();
    this.#actors.skipped += batch.actors.filter(({ isEnded }) => isEnded).length;
    const first = this.take();
    return { ...first, entries: [...batch.entries, ...first.entries] };
  }
}
