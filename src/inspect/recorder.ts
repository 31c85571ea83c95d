import type { Core } from '../bus/parts.js';
import type { Internals } from '../bus/port.js';
import { ActorRecorder } from './actor-recorder.js';
import { LogRecorder } from './log-recorder.js';
import type { InspectOptions } from './options.js';
import { clip } from './preview.js';
import { PROTOCOL_VERSION, type Batch } from './protocol.js';

/** Observes a bus, and hands over what happened in bounded batches. */
export class Recorder {
  readonly stop: () => void;
  readonly #id = Math.random().toString(36).slice(2);
  readonly #name: string;
  readonly #core: Core;
  readonly #actors: ActorRecorder;
  readonly #log: LogRecorder;
  #sequence = 0;

  constructor({ core, observe }: Internals, { name = 'bus', redact }: InspectOptions) {
    this.#name = clip(name);
    this.#core = core;
    const actors = (this.#actors = new ActorRecorder(core));
    const log = (this.#log = new LogRecorder(core, redact));
    const detach = observe((note) => {
      if (note.type === 'broadcast' && note.event.type !== 'done') actors.countBroadcast(note.event.keys);
      if (!('child' in note)) return log.record(note);
      const ended = note.type === 'step' && actors.step(note.child);
      if (ended) log.recordEnd(ended);
    });
    this.stop = () => {
      detach();
      actors.stop();
    };
  }

  get hasNews(): boolean {
    return this.#actors.hasNews || this.#log.hasNews;
  }

  take(isLast = false): Batch {
    const { counts, keyring, queue, receivers } = this.#core;
    return {
      version: PROTOCOL_VERSION,
      bus: this.#id,
      name: this.#name,
      sequence: this.#sequence++,
      at: Date.now(),
      isLast,
      stats: {
        ...counts,
        keys: keyring.lives.size,
        queued: queue.size,
        onNullKey: receivers.onNullKey.size,
        broadcasts: queue.nextId - 1,
      },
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
