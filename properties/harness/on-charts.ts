import { adoptCharts, type Charts } from '../../src/bus/port.js';
import { FollowingModel } from '../../src/check/following-model.js';
import { createBus, type BusOptions } from '../../src/index.js';
import { RecordedRun } from '../guarantees/recorded-run.js';
import { firstMatch } from '../model/addresses.js';
import { SCHEMAS, show, type SchemaNames } from '../programs/samples.js';
import type { Pairing } from './agreement.js';
import { policyListOf, retryIn } from './policy-charts.js';
import type { Trace } from './trace.js';

type Machines = NonNullable<BusOptions['machines']>;

/** The options of `createBus` that a program cannot change. */
export interface Setup {
  machines?: Machines;
  machinesFor?: Record<string, Machines>;
  policies?: Record<string, readonly object[]>;
  schemas?: SchemaNames;
}

/** A generated chart calls this with each `bus.` event that it is sent. */
export type Tell = (chart: string, event: object) => void;

function fail(error: unknown): never {
  throw error;
}

const mapValues = <From, To>(record: Record<string, From>, change: (value: From) => To): Record<string, To> =>
  Object.fromEntries(Object.entries(record).map(([name, value]) => [name, change(value)]));

const standardSchemaOf = (name: keyof typeof SCHEMAS): object => ({
  '~standard': { validate: (value: unknown) => SCHEMAS[name](value) ?? { issues: [{ message: 'refused' }] } },
});

/** The options that give a real bus a setup. */
export const optionsOf = ({ schemas, ...charts }: Setup): object => ({
  ...charts,
  ...(schemas && { schemas: mapValues(schemas, (parts) => mapValues(parts, standardSchemaOf)) }),
});

function modelMakerOf({
  machines = {},
  machinesFor = {},
  policies = {},
  schemas = {},
}: Setup): () => FollowingModel {
  const others = adoptCharts(machines, fail);
  const chosen = mapValues(machinesFor, (given) => adoptCharts(given, fail, others));
  const retries = mapValues(
    policies,
    (list) => retryIn(list) && adoptCharts({ response: retryIn(list) }, fail),
  );
  const lists = mapValues(policies, policyListOf);
  return () => {
    const model: FollowingModel = new FollowingModel(['key', 'wait', 'response'], (keys): Charts => {
      const key = keys?.[0];
      if (key === undefined) return others;
      const [charts, retry] = [firstMatch(chosen, key), keys?.length === 1 && firstMatch(retries, key)];
      if (charts) model.cite('machines-for');
      return { ...(charts ?? others), ...(retry && { response: retry.response }) };
    });
    model.policies.lists = lists;
    model.schemas = schemas;
    return model;
  };
}

/** A bus with a setup, and the model that follows it. A function makes the setup for each, and what they tell is compared. */
export function onSetup(given: Setup | ((tell: Tell) => Setup)): Pairing {
  let traces: Trace[] = [];
  const [ofModel, ofBus] = [0, 1].map((side) => {
    const tell: Tell = (chart, event) =>
      traces[side]?.unordered.push(`${chart} gets ${show({ ...event, error: undefined })}`);
    return typeof given === 'function' ? given(tell) : given;
  }) as [Setup, Setup];
  const [makeModel, options] = [modelMakerOf(ofModel), optionsOf(ofBus)];
  const machines = [ofBus.machines ?? {}, ...Object.values(ofBus.machinesFor ?? {})];
  const resends =
    machines.some(({ response }) => response) || Object.values(ofBus.policies ?? {}).some(retryIn);
  return {
    start(contexts) {
      const model = makeModel();
      const run = new RecordedRun((usual) => createBus({ ...usual, ...options }), model, contexts, {
        chartsEndKeys: machines.some(({ key }) => key),
        attempts: resends ? Infinity : 1,
        policiesOnKey: Math.max(0, ...Object.values(ofBus.policies ?? {}).map(({ length }) => length)),
      });
      traces = [model.trace, run.driver.trace];
      return run;
    },
  };
}
