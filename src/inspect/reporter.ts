import type { Internals } from '../internals.js';
import { Alarm } from './alarm.js';
import type { InspectOptions } from './options.js';
import type { Batch } from './protocol.js';
import { Recorder } from './recorder.js';

/** Hands a viewer a batch. Gives `false` if the viewer lacks the batches before it, and throws if it is not taken. */
export type Send = (batch: Batch) => boolean | Promise<boolean>;

const BATCH_INTERVAL = 100;
/** Also the time between tries while the viewer is absent. */
const HEARTBEAT_INTERVAL = 1000;

/** A browser's timer is a number, and keeps nothing alive. */
type Timer = { unref?(): unknown };

/** Sends a bus's news, one batch at a time. Returns the detaching. */
export function report(internals: Internals, send: Send, options: InspectOptions): () => void {
  const alarm = new Alarm(options);
  let timer: ReturnType<typeof setTimeout> | undefined;
  let isHurried = false;
  let isDetached = false;
  let untaken: Batch | undefined;

  const schedule = (hasNews: boolean): void => {
    clearTimeout(timer);
    isHurried = hasNews && !alarm.isRaised;
    timer = setTimeout(() => void flush(), isHurried ? BATCH_INTERVAL : HEARTBEAT_INTERVAL);
    // A process that is ending waits for its last news to go, but never for a heartbeat or an absent viewer.
    if (!isHurried) (timer as Timer).unref?.();
  };

  const flush = async (): Promise<void> => {
    timer = undefined;
    const batch = (untaken ??= recorder.take(isDetached));
    try {
      untaken = (await send(batch)) ? undefined : recorder.restart(batch);
      alarm.clear();
    } catch (error) {
      if (!isDetached) alarm.raise(error as Error);
      else return;
    }
    if (!isDetached) schedule(untaken !== undefined || recorder.hasNews);
    else if (!batch.isLast && !alarm.isRaised) await flush();
  };

  const recorder = new Recorder(internals, options, () => {
    if (timer !== undefined && !isHurried && !alarm.isRaised) schedule(true);
  });
  schedule(true);

  return () => {
    if (isDetached) return;
    isDetached = true;
    recorder.stop();
    clearTimeout(timer);
    if (timer !== undefined && !alarm.isRaised) void flush();
  };
}
