import type { Call } from '../../properties/programs/calls.js';
import { Model } from '../../properties/model/model.js';
import type { Task } from '../../properties/model/world.js';
import { assembleBus, type ChartKind, type Charts, portOf, type Port } from '../bus/port.js';
import type { ChartRunner } from './chart-runner.js';
import { FollowingKeys } from './following-keys.js';
import { FollowingWaits } from './following-waits.js';

/**
 * The reference model, but it runs a user's chart too. Where the chart decides against a rule, it notes that
 * departure and goes the chart's way. So the rest of the run can still be compared with the bus, and a rule is
 * not blamed for what follows from the change of another.
 */
export class FollowingModel extends Model {
  /** Told each time that an actor of the chart decides against a rule. */
  onDeparture: ChartRunner['depart'] | undefined;
  onEmptyRefusal: ChartRunner['refuseEmpty'] | undefined;
  /** Runs the model's copies of the chart, on the model's clock. The bus around it is never called. */
  readonly port: Port;
  readonly #keys: FollowingKeys | undefined;

  /** Follows the charts of these kinds. A function gives the charts for a key, or for a call on some keys. */
  constructor(
    followed: ChartKind | ChartKind[],
    charts: Charts | ((keys: readonly string[] | null) => Charts),
  ) {
    super();
    const kinds = [followed].flat();
    const chartsFor = typeof charts === 'function' ? charts : () => charts;
    const host = assembleBus(
      { clock: this.clock, onUnhandledError: (error) => this.unhandled(error) },
      chartsFor(null),
    );
    this.port = portOf(host, 'checkChart');
    const runner: ChartRunner = {
      spawn: (kind, keys, input, subject) => this.port.spawn(kind, chartsFor(keys)[kind], input, subject),
      keyChartOf: (key) => chartsFor([key]).key,
      refuseEmpty: (child) => this.onEmptyRefusal?.(child),
      depart: (rule, reason, child) => {
        this.cite(rule);
        this.onDeparture?.(rule, reason, child);
      },
    };
    if (kinds.includes('key')) this.keys = this.#keys = new FollowingKeys(this, runner);
    this.waits = new FollowingWaits(this, runner, kinds);
  }

  override perform(call: Call): Task | undefined {
    const promise = super.perform(call);
    this.#keys?.audit();
    return promise;
  }

  override settle(): void {
    super.settle();
    this.#keys?.audit();
  }
}
