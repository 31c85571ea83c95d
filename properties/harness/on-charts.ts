import { adoptCharts, type Charts } from '../../src/bus/port.js';
import { FollowingModel } from '../../src/check/following-model.js';
import { createBus, type BusOptions } from '../../src/index.js';
import { show } from '../programs/samples.js';
import { configOf, type TrafficChart } from '../programs/traffic-charts.js';
import type { Pairing } from './agreement.js';
import { RecordedRun } from '../guarantees/recorded-run.js';
import type { Trace } from './trace.js';

type Machines = NonNullable<BusOptions['machines']>;

function fail(error: unknown): never {
  throw error;
}

const recordingOf = (...charts: Charts[]): object => ({
  chartsEndKeys: true,
  attempts: charts.some(({ response }) => response.resends) ? Infinity : 1,
});

/** A bus on these charts, and the model that follows them. The key "b" has `forB` in their place. */
export function onCharts(machines: Machines, forB: Machines = {}): Pairing {
  const [others, ofB] = [adoptCharts(machines, fail), adoptCharts({ ...machines, ...forB }, fail)];
  return {
    start: (contexts) =>
      new RecordedRun(
        (options) => createBus({ ...options, machines, machinesFor: { 'b.**': forB } }),
        new FollowingModel(['key', 'response'], (key) => (key?.split('.')[0] === 'b' ? ofB : others)),
        contexts,
        recordingOf(others, ofB),
      ),
  };
}

/** The same for a generated key chart. What the bus tells it is compared too. */
export function onTrafficChart(chart: TrafficChart, response?: Machines['response']): Pairing {
  let traces: Trace[] = [];
  const machinesOf = (side: number): Machines => ({
    response,
    key: configOf(chart, (key, event) =>
      traces[side]?.unordered.push(`the chart of ${show(key)} gets ${show({ ...event, error: undefined })}`),
    ),
  });
  const [charts, machines] = [adoptCharts(machinesOf(0), fail), machinesOf(1)];
  return {
    start(contexts) {
      const model = new FollowingModel(['key', 'response'], charts);
      const lockstep = new RecordedRun(
        (options) => createBus({ ...options, machines }),
        model,
        contexts,
        recordingOf(charts),
      );
      traces = [model.trace, lockstep.driver.trace];
      return lockstep;
    },
  };
}
