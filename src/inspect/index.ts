import type { Bus } from '../bus/api/bus.js';
import { checkOptions } from '../bus/api/check-options.js';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { portOf } from '../bus/port.js';
import { INSPECT_RULES, type InspectOptions } from './options.js';
import { postTo } from './sending/post.js';
import { report } from './sending/reporter.js';
import { attachStately, type StatelyInspector } from './mirror/stately.js';

export type { InspectOptions, StatelyInspector };

/**
 * Shows a bus in a viewer, given its URL, or in an inspector from `@statelyai/inspect`. Returns a function
 * that detaches.
 * @example const detach = inspect(QuickListener, 'http://127.0.0.1:4100/?token=…');
 */
export function inspect<Events, State extends string>(
  bus: Bus<Events, State>,
  target: string | URL | StatelyInspector,
  options: InspectOptions = {},
): () => void {
  const port = portOf(bus, 'inspect');
  checkOptions('inspect', options, INSPECT_RULES);
  if (typeof target === 'string' || target instanceof URL) return report(port, postTo(target), options);
  if (
    !isObject(target) ||
    !['actor', 'event', 'snapshot'].every((name) => typeof target[name] === 'function')
  ) {
    throw badInput('inspect(): the target', "a viewer's URL or an inspector from @statelyai/inspect", target);
  }
  return attachStately(port, target, { ...options });
}
