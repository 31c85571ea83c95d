import type { AdoptedChart, ChartKind } from '../bus/port.js';
import { badInput } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { POLICY } from '../diagram/policy-lifecycle.js';
import { purposeOf } from '../diagram/purpose.js';

/** The events that only one chart is sent. */
const OWN_EVENTS: Record<ChartKind, string[]> = {
  key: ['join', 'leave', 'evict', 'drained'],
  wait: ['data', 'error', 'exit'],
  response: ['respond', 'unheard'],
};

function eventsOf(state: unknown): string[] {
  if (!isObject(state)) return [];
  return [...Object.keys(state.on ?? {}), ...Object.values(state.states ?? {}).flatMap(eventsOf)];
}

/** Tells which chart a config is a version of: by the events that it takes, or failing that by its id. */
export function kindOf(config: { id?: unknown; states?: unknown }, subject: string, advice = ''): ChartKind {
  if (config.id === POLICY) return 'key';
  const events = eventsOf(config);
  const kinds = Object.keys(OWN_EVENTS) as ChartKind[];
  const share = (kind: ChartKind): number =>
    OWN_EVENTS[kind].filter((type) => events.includes(type)).length / OWN_EVENTS[kind].length;
  const best = kinds.filter((kind) => kinds.every((other) => share(other) <= share(kind)));
  const kind = best.length === 1 ? best[0] : best.find((each) => each === config.id);
  if (kind) return kind;
  throw badInput(subject, `those of a key, wait or response chart${advice}`, [...new Set(events)]);
}

/** Whether a key chart's job is to hold and refuse: a `chart policy`, one with no lifecycle, or a recipe that sees traffic. */
export const isPolicy = ({ config, traffic }: AdoptedChart): boolean =>
  config.id === POLICY ||
  config.meta?.isPolicy === true ||
  (traffic !== undefined && purposeOf(config).name !== undefined);
