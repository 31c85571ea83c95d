import { isResponseChart } from './actors/chart-choice.js';
import { isOwnEvent } from './actors/chart-duties.js';
import type { AdoptedChart } from './actors/charts.js';
import { badInput, describeCall } from './api/describe.js';
import type { Parts } from './parts.js';
import { isObject } from './support/values.js';

const ownEventsOf = ({ config, events }: AdoptedChart): string[] =>
  isResponseChart(config) ? [] : events.filter(isOwnEvent);

/** A call of `bus.send`. Tells whether the key's chart or one of its policies got the event. */
export function sendOwnEvent({ chartFor, keyTable, policies }: Parts, key: string, given: unknown): boolean {
  const event = (isObject(given) ? given : { type: given }) as { type: string };
  const wants = (chart: AdoptedChart): boolean =>
    ownEventsOf(chart).some((type) =>
      type.endsWith('*') ? event.type.startsWith(type.slice(0, -1)) : type === event.type,
    );
  const keyChart = chartFor('key', [key]);
  const policyCharts = policies?.chartsOf(key) ?? [];
  const charts = [keyChart, ...policyCharts];
  if (typeof event.type !== 'string' || !isOwnEvent(event.type) || !charts.some(wants)) {
    const known = [...new Set(charts.flatMap(ownEventsOf))].join(', ') || 'it adds none';
    const expected = `one that your key chart${policyCharts[0] ? ' or a policy' : ''} adds (${known})`;
    throw badInput(`${describeCall('send', [key])}: the event`, expected, event.type);
  }
  const life = wants(keyChart) ? keyTable.newest(key) : undefined;
  const pipeline = policyCharts.some(wants) ? policies?.pipelineOf(key) : undefined;
  pipeline?.send(event, wants);
  life?.child.send(event);
  return life !== undefined || pipeline !== undefined;
}
