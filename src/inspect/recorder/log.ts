import type { BusEvent } from '../../bus/api/event.js';
import type { InspectOptions } from '../options.js';
import { previewText } from '../preview-text.js';
import { clip, preview } from '../preview.js';
import type { LogEntry } from '../protocol.js';
import { stamp } from './stamp.js';

/** Past these, an event is only counted. Problems have room of their own, or traffic would hide them. */
const ROOM_A_BATCH = { ordinary: 500, problems: 200 };
const LONGEST_STACK = 1000;

/** The entries of the next batch. */
export class Log {
  skipped = 0;
  #entries: LogEntry[] = [];
  #room = { ...ROOM_A_BATCH };
  #nextSerial = 1;
  readonly #options: InspectOptions;

  constructor(options: InspectOptions) {
    this.#options = options;
  }

  get isEmpty(): boolean {
    return this.#entries.length === 0;
  }

  get isFull(): boolean {
    return this.#room.ordinary <= 0 || this.#room.problems <= 0;
  }

  /** If so, messages and stacks are left out too, since they may quote a payload. */
  get isRedacted(): boolean {
    return Boolean(this.#options.redact);
  }

  /** Whether one more entry fits. If not, it is counted as skipped. */
  claimRoom(isProblem: boolean): boolean {
    const hasRoom = (isProblem ? this.#room.problems-- : this.#room.ordinary--) > 0;
    if (!hasRoom) this.skipped++;
    return hasRoom;
  }

  makeRoomForProblem(): void {
    this.#room.problems = Math.max(1, this.#room.problems);
  }

  /** Adds an entry that room was claimed for. */
  push(type: string, keys: string[] | null, text: string, isProblem: boolean): LogEntry {
    const entry = { serial: this.#nextSerial++, at: stamp(), type, keys, text, isProblem };
    this.#entries.push(entry);
    return entry;
  }

  textOf(value: unknown, event?: BusEvent): string {
    return previewText(preview(value, event, this.#options.redact));
  }

  stackOf(error: unknown): string | undefined {
    try {
      const { stack } = error as Error;
      return typeof stack === 'string' && !this.isRedacted ? clip(stack, LONGEST_STACK) : undefined;
    } catch {
      return undefined;
    }
  }

  take(): LogEntry[] {
    const entries = this.#entries;
    this.#entries = [];
    this.#room = { ...ROOM_A_BATCH };
    return entries;
  }
}
