import { isResponseChart, type PolicyChoice } from '../actors/chart-choice.js';
import { firstStateOf } from '../actors/chart-duties.js';
import type { AdoptedChart } from '../actors/charts.js';
import type { PolicyState } from '../api/bus.js';
import type { Keys } from '../api/event.js';
import type { Delivery } from '../delivery/delivery.js';
import type { Gate } from '../delivery/gate.js';
import type { Policies } from '../keys/key-parts.js';
import { platformCapture } from '../support/async-context.js';
import { LinkedList } from '../support/linked-list.js';
import { Pipeline, type PipelineTable, type PolicyParts } from './pipeline.js';
import { policyNameOf, type Policy } from './policy.js';

/** The policies of a bus. A bus with none has no table. */
export class PolicyTable implements Policies, PipelineTable {
  readonly idle = new LinkedList<Pipeline>();
  /** The async context in which the bus was made. Policies set their timers in it, so as to keep no caller's alive. */
  readonly background = platformCapture()();
  readonly #pipelines = new Map<string, Pipeline>();

  constructor(
    private readonly parts: PolicyParts,
    readonly chartsOf: PolicyChoice,
  ) {}

  /** The response chart that stands first among the policies of a request's key, if one does. */
  retryOn(keys: Keys): AdoptedChart | undefined {
    const first = keys?.length === 1 ? this.chartsOf(keys[0] as string)?.[0] : undefined;
    return first && isResponseChart(first.config) ? first : undefined;
  }

  take(delivery: Delivery, gates: readonly Gate[] | undefined): boolean {
    const { type, key } = delivery.event;
    const pipeline = type === 'data' && key !== null ? this.pipelineOf(key) : undefined;
    pipeline?.take(delivery, gates);
    return pipeline !== undefined;
  }

  /** Makes it if the key has policies and none is running. */
  pipelineOf(key: string): Pipeline | undefined {
    const running = this.#pipelines.get(key);
    const charts = !running && this.chartsOf(key);
    if (!charts) return running;
    const pipeline = new Pipeline(this.parts, this, key, charts);
    this.#pipelines.set(key, pipeline);
    return pipeline;
  }

  runningOn(key: string): Policy[] {
    return this.#pipelines.get(key)?.policies.filter((policy) => policy !== undefined) ?? [];
  }

  /** Each policy of a key, in the state that its next broadcast would find it in. */
  list(key: string): (PolicyState & { chart: AdoptedChart })[] {
    return (this.chartsOf(key) ?? []).map((chart, place) => {
      const name = policyNameOf(chart);
      if (isResponseChart(chart.config)) {
        const members = [...(this.parts.keyTable.newest(key)?.members ?? [])];
        return { name, state: members.some(({ isRetrying }) => isRetrying) ? 'retrying' : 'ready', chart };
      }
      const child = this.#pipelines.get(key)?.policies[place]?.child;
      child?.delays?.takeOverdue();
      const state = child && !child.isOver ? child.state : firstStateOf(chart.machine.root).path[0];
      return { name, state: state as string, chart };
    });
  }

  finish(keys: Keys): void {
    for (const key of keys ?? [...this.#pipelines.keys()]) this.#end(key, 'finish');
  }

  evictSurplus(): void {
    while (this.idle.size > this.parts.settings.maxIdleKeys)
      this.#end(this.idle.first?.item?.key as string, 'evict');
  }

  #end(key: string, how: 'finish' | 'evict'): void {
    const pipeline = this.#pipelines.get(key);
    this.#pipelines.delete(key);
    pipeline?.end(how);
  }
}
