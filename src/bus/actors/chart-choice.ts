import type { BusOptions } from '../api/bus.js';
import { badInput, describe } from '../api/describe.js';
import { QuickListenerTypeError } from '../api/errors.js';
import type { Keys } from '../api/event.js';
import { firstMatcher } from '../support/patterns.js';
import { isObject } from '../support/values.js';
import { brokenDuties, brokenPolicyDuties } from './chart-duties.js';
import { adoptCharts, adoptGiven, type AdoptedChart, type ChartKind, type Charts } from './charts.js';

/** Gives the chart for a key, or for a call on some keys. */
export type ChartChoice = (kind: ChartKind, keys: Keys) => AdoptedChart;

/** Gives a key's policies in order, if it has any. The first may be a response chart, as `retry` is. */
export type PolicyChoice = (key: string) => readonly AdoptedChart[] | undefined;

type Report = (error: unknown) => void;

function refuseIfBroken(subject: string, broken: readonly string[]): void {
  if (broken[0]) throw new QuickListenerTypeError(`${subject} is refused: ${broken.join('; ')}.`);
}

/** Reads `machines` and `machinesFor`, and refuses a chart that does not give the bus what it needs. */
export function chooseCharts({ machines = {}, machinesFor = {} }: BusOptions, report: Report): ChartChoice {
  const adoptAll = (given: unknown, base?: Charts, pattern?: string): Charts => {
    const place = base ? `machinesFor[${describe(pattern)}]` : 'machines';
    if (!isObject(given)) throw badInput(place, 'an object of charts', given);
    if (given.states)
      throw new QuickListenerTypeError(`${place} must name the chart's kind, as in { key: chart }.`);
    const charts = adoptCharts(given, report, base, place);
    for (const kind of Object.keys(given) as ChartKind[]) {
      const broken = brokenDuties(kind, charts[kind]);
      const { id = kind } = charts[kind].config;
      if (broken[0] && id !== kind && Object.hasOwn(charts, id))
        broken.unshift(`it looks like a ${id} chart, which goes under "${id}"`);
      refuseIfBroken(`The ${kind} chart${base ? ` in ${place}` : ''}`, broken);
    }
    return charts;
  };
  const others = adoptAll(machines);
  const chartsOf = firstMatcher(machinesFor, (given, pattern) => adoptAll(given, others, pattern));
  // Every `broadcastAndWait` asks for its wait chart, and a named field is quicker to read.
  if (!chartsOf) return (kind) => (kind === 'wait' ? others.wait : others[kind]);
  return (kind, keys) => ((keys?.[0] !== undefined && chartsOf(keys[0])) || others)[kind];
}

/** Whether a chart in `policies` runs for each request, as `retry` does, and not for each key. */
export const isResponseChart = (config: { id?: string | undefined }): boolean => config.id === 'response';

/** Reads `policies`, and refuses a list that the bus cannot run. */
export function choosePolicies({ policies = {} }: BusOptions, report: Report): PolicyChoice | undefined {
  return firstMatcher(policies, (list, pattern) => {
    const listName = `policies[${describe(pattern)}]`;
    if (!Array.isArray(list)) throw badInput(listName, 'a list of charts, as in [throttle(100)]', list);
    const charts = Array.from(list, (given: { id?: string } | undefined, index) => {
      const place = `${listName}[${index}]`;
      const isForRequests = isResponseChart(given ?? {});
      const chart = adoptGiven(
        isForRequests ? 'response' : 'key',
        given,
        report,
        place,
        `The policy ${place}`,
      );
      const broken = isForRequests ? brokenDuties('response', chart) : brokenPolicyDuties(chart);
      if (isForRequests && index > 0) broken.unshift('retry, like any response chart, may only stand first');
      refuseIfBroken(`The policy ${place}`, broken);
      return chart;
    });
    return charts[0] && charts;
  });
}
