import type { History } from './history.js';
import type { Batch } from './protocol.js';

export const RECORDING_FORMAT = 'quick-listener-recording';
export const RECORDING_VERSION = 1;

/**
 * What happened on a bus, as JSON data. `npx quick-listener inspect recording.json` opens it.
 * @example writeFileSync('recording.json', JSON.stringify(recording));
 */
export interface Recording {
  format: typeof RECORDING_FORMAT;
  version: number;
  /** How many events, and keys and waits, were older than the bounds allow. */
  forgotten: Batch['skipped'];
  history: Batch;
}

export function recordingOf(history: History): Recording {
  return {
    format: RECORDING_FORMAT,
    version: RECORDING_VERSION,
    forgotten: history.forgotten,
    history: { ...history.toBatch(), sequence: 0, isLast: true, isReplaced: undefined },
  };
}
