import type { Bus } from '../bus/api/bus.js';
import { checkOptions } from '../bus/api/check-options.js';
import { portOf } from '../bus/port.js';
import { History } from './history.js';
import { RECORD_RULES, type InspectOptions } from './options.js';
import { Recorder } from './recorder/recorder.js';
import { recordingOf, type Recording } from './recording.js';
import { withSourcePlaces } from './source-maps.js';

/**
 * The options of `record`.
 * @example record(bus, { name: 'checkout', redact: true });
 */
export type RecordOptions = Pick<InspectOptions, 'name' | 'redact'>;

/**
 * Records a bus in memory, within the viewer's bounds, until `stop()` gives the recording.
 * @example const { stop } = record(QuickListener);
 */
export function record<Events, State extends string>(
  bus: Bus<Events, State>,
  options: RecordOptions = {},
): { readonly stop: () => Recording } {
  const port = portOf(bus, 'record');
  // A batch is taken when it is full and not by the clock, so a burst's last events are kept, under fake timers too.
  const recorder: Recorder = new Recorder(port, checkOptions('record', options, RECORD_RULES), () =>
    history.apply(recorder.take()),
  );
  const history = new History(recorder.take());
  let text: string | undefined;
  return {
    stop() {
      if (text === undefined) {
        recorder.stop();
        do history.apply(recorder.take());
        while (recorder.hasNews);
        const recording = recordingOf(history);
        text = JSON.stringify({ ...recording, history: withSourcePlaces(recording.history) });
      }
      return JSON.parse(text) as Recording;
    },
  };
}
