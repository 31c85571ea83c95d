import type { Port } from '../../bus/port.js';
import { Alarm } from '../alarm.js';
import { beforeExit } from '../ending.js';
import type { InspectOptions } from '../options.js';
import type { Batch } from '../protocol.js';
import { Recorder } from '../recorder/recorder.js';

/** Gives `false` if the viewer lacks the batches before this one, and throws if it fails otherwise. */
export type Send = (batch: Batch) => boolean | Promise<boolean>;

const TICK = 100;
/** With no news, or no viewer, only one tick in this many sends. */
const TICKS_A_HEARTBEAT = 10;
const MOST_LAST_BATCHES = 10;

/** Sends a bus's news, one batch at a time. Returns the detaching. */
export function report(port: Port, send: Send, options: InspectOptions): () => void {
  const recorder = new Recorder(port, options);
  const alarm = new Alarm(options);
  let untaken: Batch | undefined;
  let sending: Promise<unknown> | undefined;
  let quietTicks = TICKS_A_HEARTBEAT;
  let isDetached = false;

  const hasNews = (): boolean => untaken !== undefined || recorder.hasNews;

  /** Tells whether another batch is owed, if these are the last. */
  const sendOne = async (isLast: boolean): Promise<boolean> => {
    try {
      const batch = (untaken ??= recorder.take(isLast));
      untaken = (await send(batch)) ? undefined : recorder.restart(batch);
      alarm.clear();
      return hasNews() || !batch.isLast;
    } catch (error) {
      if (!isDetached) alarm.raise(error as Error);
      return false;
    }
  };

  const sendLast = async (earlier: unknown): Promise<void> => {
    await earlier;
    let left = alarm.isRaised ? 0 : MOST_LAST_BATCHES;
    while (left > 0 && (await sendOne(true))) left--;
  };

  const occupy = (work: Promise<unknown>): void => {
    quietTicks = 0;
    sending = work;
    void work.then(() => {
      if (sending === work) sending = undefined;
    });
  };

  const timer = setInterval(() => {
    if (sending) return;
    if (++quietTicks >= TICKS_A_HEARTBEAT || (hasNews() && !alarm.isRaised)) occupy(sendOne(false));
  }, TICK);
  // The timer keeps no process alive, so a short program sends its news as it ends.
  (timer as { unref?(): unknown }).unref?.();
  const cancelExit = beforeExit(() => occupy(sendLast(sending)));

  return () => {
    if (isDetached) return;
    isDetached = true;
    recorder.stop();
    clearInterval(timer);
    cancelExit();
    occupy(sendLast(sending));
  };
}
