import type { Writable } from 'node:stream';
import type { Batch } from '../inspect/protocol.js';
import { History } from '../inspect/history.js';
import type { Recording } from '../inspect/recording.js';
import { Refusal } from './refusal.js';

const MOST_BUSES = 16;
/** A page that falls this many bytes behind is cut off. It reconnects, and starts from a fresh history. */
const MOST_UNREAD = 16 * 2 ** 20;

/** What the server tells a page: a whole history, a batch more of one, or that one is gone. */
export type PageMessage =
  | { type: 'history'; batch: Batch; forgotten?: Batch['skipped']; isRecording?: boolean }
  | { type: 'batch'; batch: Batch }
  | { type: 'forget'; bus: string };

const frame = (message: PageMessage): string => `data: ${JSON.stringify(message)}\n\n`;

/** Keeps the attached buses' histories, and passes their batches on to the open pages. */
export class Hub {
  readonly #histories = new Map<string, History>();
  /** Each page, with how much it may leave unread. */
  readonly #pages = new Map<Writable, number>();

  /** Tells whether the batch follows on from what is known of its bus. */
  accept(batch: Batch): boolean {
    const history = this.#histories.get(batch.bus);
    if (batch.sequence === 0) {
      if (!history) this.#makeRoom();
      // It was overtaken by the last batches of a program that was ending.
      else if (batch.at < history.latest.at) return true;
      this.#histories.set(batch.bus, new History(batch));
      this.#tell({ type: 'history', batch });
      return true;
    }
    // A bus sends a batch again if it missed the answer.
    if (batch.sequence === history?.latest.sequence) return true;
    if (batch.sequence - 1 !== history?.latest.sequence) return false;
    history.apply(batch);
    this.#tell({ type: 'batch', batch });
    return true;
  }

  /** Shows a recording to the pages that open from now on. */
  open({ history, forgotten }: Recording): void {
    this.#histories.set(history.bus, new History(history, forgotten, true));
  }

  /** A response otherwise holds back what is written until the next tick, which an ending process never has. */
  flush(): void {
    for (const page of this.#pages.keys()) page.uncork();
  }

  addPage(page: Writable): void {
    for (const history of this.#histories.values()) {
      const { forgotten, isRecording } = history;
      page.write(frame({ type: 'history', batch: history.toBatch(), forgotten, isRecording }));
    }
    this.#pages.set(page, page.writableLength + MOST_UNREAD);
    page.on('close', () => this.#pages.delete(page));
  }

  #makeRoom(): void {
    if (this.#histories.size < MOST_BUSES) return;
    const gone = [...this.#histories.values()].find(
      (history) => !history.isRecording && !history.isLive(Date.now()),
    );
    if (!gone)
      throw new Refusal(
        503,
        `A viewer shows at most ${MOST_BUSES} buses. Detach one, or start another viewer.`,
      );
    this.#histories.delete(gone.latest.bus);
    this.#tell({ type: 'forget', bus: gone.latest.bus });
  }

  #tell(message: PageMessage): void {
    if (this.#pages.size === 0) return;
    const text = frame(message);
    for (const [page, mostUnread] of this.#pages) {
      if (page.writableLength > mostUnread) page.destroy();
      else page.write(text);
    }
  }
}
