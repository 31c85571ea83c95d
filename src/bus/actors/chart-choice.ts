import type { BusOptions } from '../api/bus.js';
import { badInput, describe } from '../api/describe.js';
import { QuickListenerTypeError } from '../api/errors.js';
import type { Keys } from '../api/event.js';
import { PatternTree } from '../support/patterns.js';
import { isObject } from '../support/values.js';
import { brokenDuties } from './chart-duties.js';
import { adoptCharts, type AdoptedChart, type ChartKind, type Charts } from './charts.js';

/** Gives the chart for a key, or for a call on some keys. */
export type ChartChoice = (kind: ChartKind, keys: Keys) => AdoptedChart;

/** Reads `machines` and `machinesFor`, and refuses a chart that does not give the bus what it needs. */
export function chooseCharts(
  { machines = {}, machinesFor = {} }: BusOptions,
  report: (error: unknown) => void,
): ChartChoice {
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
      const where = base ? ` in ${place}` : '';
      if (broken[0])
        throw new QuickListenerTypeError(`The ${kind} chart${where} is refused: ${broken.join('; ')}.`);
    }
    return charts;
  };
  const others = adoptAll(machines);
  const places = new PatternTree<number>();
  const chosen = Object.entries(machinesFor).map(([text, given], place) => {
    places.add({ text, separator: '.' }, place);
    return adoptAll(given, others, text);
  });
  return (kind, keys) => {
    const key = places.size > 0 ? keys?.[0] : undefined;
    if (key === undefined) return others[kind];
    const place = Math.min(...places.match(key).map(({ first }) => first?.item as number));
    return (chosen[place] ?? others)[kind];
  };
}
