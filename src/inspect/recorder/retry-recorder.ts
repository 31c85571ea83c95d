import type { Child, Port } from '../../bus/port.js';
import { policyOf, waitOf } from '../labels.js';
import { clip } from '../preview.js';
import { MOST_STEPS, type ActorRecord, type Step } from '../protocol.js';
import { MOST_RECORDS_A_BATCH, takeFirst } from './bounds.js';
import { stamp } from './stamp.js';

const MOST_KEYS = 2000;

/** Gives a record of this chart its id and its outline. */
type Begin = (chart: Child['chart']) => Pick<ActorRecord, 'id' | 'outline'>;

interface Retry {
  /** Its `steps` are those that are yet to be sent. */
  readonly record: ActorRecord;
  readonly chart: Child['chart'];
  /** The requests that are past their first attempt. */
  readonly retrying: Set<Child>;
  latest?: Step;
}

/** A `retry` among a key's policies has no actor, since it runs for each request. This gives it a record like the others'. */
export class RetryRecorder {
  readonly #byKey = new Map<string, Retry>();
  readonly #changed = new Set<Retry>();

  constructor(
    private readonly port: Port,
    private readonly begin: Begin,
  ) {}

  get hasNews(): boolean {
    return this.#changed.size > 0;
  }

  /** Follows a step of any actor. A request that has left its first state and goes on is retrying, and its step is shown as the policy's. */
  follow(child: Child, step: Step, isFirst: boolean): void {
    const policy = policyOf(child);
    const wait = child.kind === 'response' && !child.chart.isBuiltIn ? waitOf(child) : undefined;
    const key = policy?.place === 1 ? policy.key : wait?.keys?.length === 1 ? wait.keys[0] : undefined;
    const retry = key === undefined ? undefined : (this.#byKey.get(key) ?? this.#find(key));
    if (!retry || retry.chart !== child.chart) return;
    const { retrying } = retry;
    if (!isFirst && !child.isOver) {
      retrying.add(child);
      this.#addStep(retry, { ...step, state: `retrying.${step.state}` });
    } else if (retrying.delete(child) && retrying.size === 0) this.#rest(retry);
  }

  rewind(): void {
    for (const retry of this.#byKey.values()) {
      if (retry.latest && retry.record.steps.length === 0) retry.record.steps.push(retry.latest);
      this.#changed.add(retry);
    }
  }

  take(): ActorRecord[] {
    return takeFirst(this.#changed, MOST_RECORDS_A_BATCH).map(({ record }) => ({
      ...record,
      steps: record.steps.splice(0),
    }));
  }

  #find(key: string): Retry | undefined {
    if (this.port.policiesOf(key)[0]?.place === 0) return undefined;
    const [first] = this.port.policyListOf(key);
    if (!first?.chart.resends) return undefined;
    if (this.#byKey.size >= MOST_KEYS) this.#forgetOldest();
    const serves = { key: clip(key), name: clip(first.name), place: 0 };
    const facts = { kind: 'policy', label: serves.name, serves, startedAt: stamp(), isEnded: false };
    const record = { ...this.begin(first.chart), ...facts, steps: [], stepCount: 0 };
    const retry = { record, chart: first.chart, retrying: new Set<Child>() };
    this.#byKey.set(key, retry);
    this.#rest(retry);
    return retry;
  }

  #forgetOldest(): void {
    const [key, retry] = this.#byKey.entries().next().value as [string, Retry];
    this.#byKey.delete(key);
    retry.record.isEnded = true;
    // A viewer that has seen it must hear of its end, and one that has not need not hear of it.
    if (retry.record.steps.length === retry.record.stepCount) this.#changed.delete(retry);
    else this.#changed.add(retry);
  }

  #rest(retry: Retry): void {
    this.#addStep(retry, { at: stamp(), state: 'ready', active: [], taken: [] });
  }

  #addStep(retry: Retry, step: Step): void {
    const { record } = retry;
    retry.latest = step;
    record.stepCount++;
    if (record.steps.push(step) > MOST_STEPS) record.steps.shift();
    this.#changed.add(retry);
  }
}
