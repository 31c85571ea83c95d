import type { Port } from '../../bus/port.js';
import { Alarm } from '../alarm.js';
import { onEnding } from '../ending.js';
import type { InspectOptions } from '../options.js';
import type { Batch } from '../protocol.js';
import { Recorder } from '../recorder/recorder.js';
import { repeat } from '../repeat.js';

/** The way to a viewer. */
export interface Courier {
  /** Gives `false` if the viewer lacks the batches before this one, and throws if it fails otherwise. */
  send(batch: Batch): boolean | Promise<boolean>;
  /** Sends without the event loop, which an ending program no longer has. */
  sendNow(batches: Batch[]): void;
}

const TICK = 100;
/** With no news, or no viewer, only one tick in this many sends. */
const TICKS_A_HEARTBEAT = 10;
const MOST_LAST_BATCHES = 10;

/** Sends a bus's news, one batch at a time. */
export class Reporter {
  readonly #port: Port;
  readonly #courier: Courier;
  readonly #recorder: Recorder;
  readonly #alarm: Alarm;
  readonly #cancellations: (() => void)[];
  #untaken: Batch | undefined;
  /** What `sendNow` sent, which goes again if it is called again, since two posts may overtake each other. */
  #parting: Batch[] = [];
  #stopLeaving: (() => void) | undefined;
  #sending: Promise<unknown> | undefined;
  #quietTicks = TICKS_A_HEARTBEAT;
  #hasSentLast = false;
  #isDetached = false;
  /** The bus's count of broadcasts when another took its place. */
  #replacedAt: number | undefined;

  constructor(port: Port, courier: Courier, options: InspectOptions) {
    this.#port = port;
    this.#courier = courier;
    this.#recorder = new Recorder(port, options);
    this.#alarm = new Alarm(options);
    // The timer keeps no process alive, so a short program sends its news as it ends. Once, or it would never end.
    const cancelLast = onEnding('beforeExit', () => {
      cancelLast();
      void this.#sendLast();
    });
    this.#cancellations = [
      cancelLast,
      repeat(TICK, () => this.#tick()),
      onEnding('exit', () => this.#exit()),
      onEnding('pagehide', () => this.#leavePage()),
      () => this.#stopLeaving?.(),
    ];
  }

  detach(): void {
    if (this.#isDetached) return;
    this.#isDetached = true;
    this.#recorder.stop();
    for (const cancel of this.#cancellations) cancel();
    // A program may exit before these are sent.
    const cancelExit = onEnding('exit', () => this.#exit());
    void this.#sendLast().then(cancelExit);
  }

  /** Leaves the viewer's list, until the bus broadcasts again. */
  giveWay(): void {
    if (this.#replacedAt !== undefined) return;
    this.#replacedAt = this.#port.stats().broadcasts;
    void this.#sendLast();
  }

  get #hasNews(): boolean {
    return this.#untaken !== undefined || this.#recorder.hasNews;
  }

  #take(isLast: boolean): Batch {
    this.#hasSentLast = isLast;
    const batch = this.#recorder.take(isLast);
    return this.#replacedAt === undefined ? batch : { ...batch, isReplaced: true };
  }

  #tick(): void {
    if (this.#sending || this.#replacedAt === this.#port.stats().broadcasts) return;
    this.#replacedAt = undefined;
    // A page can come back from the browser's cache.
    this.#stopLeaving?.();
    this.#stopLeaving = undefined;
    this.#parting = [];
    if (++this.#quietTicks >= TICKS_A_HEARTBEAT || (this.#hasNews && !this.#alarm.isRaised))
      void this.#occupy(this.#sendOne(false));
  }

  async #occupy(work: Promise<unknown>): Promise<void> {
    this.#quietTicks = 0;
    this.#sending = work;
    await work;
    if (this.#sending === work) this.#sending = undefined;
  }

  /** Tells whether another batch is owed, if these are the last. */
  async #sendOne(isLast: boolean): Promise<boolean> {
    try {
      const batch = (this.#untaken ??= this.#take(isLast));
      this.#untaken = (await this.#courier.send(batch)) ? undefined : this.#recorder.restart(batch);
      this.#alarm.clear();
      return this.#hasNews || !batch.isLast;
    } catch (error) {
      // A page that is going aborts its requests, which says nothing of the viewer.
      if (!this.#isDetached && !this.#stopLeaving) this.#alarm.raise(error as Error);
      return false;
    }
  }

  #sendLast(): Promise<void> {
    const sendAll = async (earlier: unknown): Promise<void> => {
      await earlier;
      let left = this.#alarm.isRaised ? 0 : MOST_LAST_BATCHES;
      while (left > 0 && (await this.#sendOne(true))) left--;
    };
    return this.#occupy(sendAll(this.#sending));
  }

  /** A process would wait in vain for a viewer that is known to be away. */
  #exit(): void {
    if (!this.#alarm.isRaised) this.#sendNow();
  }

  /** The app's own handlers of `pagehide` may come later, so each burst from now on is sent too. */
  #leavePage(): void {
    this.#sendNow();
    let isDue = false;
    this.#stopLeaving ??= this.#port.observe(() => {
      if (isDue) return;
      isDue = true;
      // Two microtasks, so that the broadcast has had its turn.
      void Promise.resolve()
        .then(() => {})
        .then(() => {
          isDue = false;
          this.#sendNow();
        });
    });
  }

  /** A batch that is on its way goes again, since it may never arrive. */
  #sendNow(): void {
    if (this.#hasSentLast && !this.#hasNews) return;
    const batches = (this.#parting = this.#parting.concat(this.#untaken ?? []));
    this.#untaken = undefined;
    do batches.push(this.#take(true));
    while (this.#hasNews && batches.length < MOST_LAST_BATCHES);
    try {
      this.#courier.sendNow(batches);
    } catch (error) {
      if (!this.#isDetached) this.#alarm.raise(error as Error);
    }
  }
}
