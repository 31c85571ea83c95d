import type { Bus } from '../bus/api/bus.js';
import { checkOptions, hasMethods } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { portOf } from '../bus/port.js';
import { mirror } from './mirror/mirror.js';
import { statelyOutlet, type StatelyInspector } from './mirror/stately.js';
import { xstateOutlet, type XStateInspector } from './mirror/xstate-inspect.js';
import { INSPECT_RULES, type InspectOptions } from './options.js';
import { attach } from './sending/attachments.js';

export { record, type RecordOptions } from './record.js';
export type { Recording } from './recording.js';
export type { InspectOptions, StatelyInspector, XStateInspector };

let mirrors = 0;

/**
 * Shows a bus in a viewer, given its URL, or in an inspector from `@statelyai/inspect` or `@xstate/inspect`.
 * Returns a function that detaches.
 * @example const detach = inspect(QuickListener, 'http://127.0.0.1:4100/?token=…');
 */
export function inspect<Events, State extends string>(
  bus: Bus<Events, State>,
  target: string | URL | StatelyInspector | XStateInspector,
  options: InspectOptions = {},
): () => void {
  const port = portOf(bus, 'inspect');
  const checked = checkOptions('inspect', options, INSPECT_RULES);
  if (typeof target === 'string' || target instanceof URL) return attach(port, target, checked);
  const rootId = `quick-listener:${++mirrors}`;
  if (hasMethods(target, 'actor', 'event', 'snapshot'))
    return mirror(port, statelyOutlet(target as StatelyInspector, rootId), rootId, checked);
  if (hasMethods(target, 'send', 'subscribe', 'disconnect'))
    return mirror(port, xstateOutlet(target as XStateInspector), rootId, checked);
  // What `createBrowserInspector` gives where there is no window, as in server rendering.
  if (hasMethods(target, 'start', 'stop', 'send')) return () => {};
  const expected = "a viewer's URL, or an inspector from @statelyai/inspect or @xstate/inspect";
  throw badInput('inspect(): the target', expected, target);
}
