import type { ChartChoice, PolicyChoice } from './actors/chart-choice.js';
import { Registry } from './actors/registry.js';
import { badInput } from './api/describe.js';
import { QuickListenerTypeError } from './api/errors.js';
import type { BusOptions } from './api/bus.js';
import { Schemas } from './api/schemas.js';
import { Settings } from './api/settings.js';
import { Activity } from './delivery/activity.js';
import { Audience } from './delivery/audience.js';
import { Counts } from './delivery/counts.js';
import type { Receiver } from './delivery/delivery.js';
import { Dispatcher } from './delivery/dispatcher.js';
import { Queue } from './delivery/queue.js';
import { Responses } from './delivery/responses.js';
import { Retention } from './delivery/retention.js';
import type { Closable } from './keys/key-life.js';
import { KeyTable } from './keys/key-table.js';
import { Sender } from './keys/sender.js';
import { Monitor, type Note } from './monitor.js';
import { PolicyTable } from './policies/policy-table.js';
import { contextOf, platformCapture, type Context } from './support/async-context.js';
import { systemClock, type Clock } from './support/timer.js';

/** Raise it when the parts or the port change shape, so that another version's entry point refuses this bus. */
const LAYOUT = 3;

/** The parts of one bus, wired together. Keys see them as `KeyParts`, and listeners and waits as `Host`. */
export class Parts {
  readonly layout = LAYOUT;
  readonly settings = new Settings();
  readonly counts = new Counts();
  readonly needAborts = new Set<object>();
  readonly activity = new Activity();
  readonly monitor = new Monitor(this.settings, this.activity);
  readonly receivers = new Audience<Receiver & Closable>();
  readonly responses = new Responses(this.monitor);
  readonly retention = new Retention(this.settings, this.counts);
  readonly dispatcher: Dispatcher = new Dispatcher(this, this.receivers, this.responses, this.retention);
  readonly queue: Queue;
  readonly sender: Sender = new Sender(this);
  readonly keyTable: KeyTable = new KeyTable(this, (life) =>
    this.sender.close(Object.freeze([life.key]), [life]),
  );
  readonly registry: Registry;
  readonly chartFor: ChartChoice;
  readonly policies: PolicyTable | undefined;
  readonly clock: Clock;
  readonly schemas: Schemas | undefined;

  constructor(
    { clock = systemClock, captureContext, schemas }: BusOptions,
    charts: ChartChoice,
    policyChoice: PolicyChoice | undefined,
  ) {
    const policies = policyChoice && new PolicyTable(this, policyChoice);
    this.policies = this.dispatcher.policies = policies;
    this.chartFor = policies
      ? (kind, keys) => (kind === 'response' && policies.retryOn(keys)) || charts(kind, keys)
      : charts;
    this.clock = clock;
    this.schemas = schemas && new Schemas(schemas, this.monitor);
    const capture = (): Context => {
      const run = captureContext?.();
      if (typeof run !== 'function')
        throw badInput('The result of captureContext', 'a function that runs a task', run);
      return contextOf(run as never, (error) => this.monitor.report(error));
    };
    this.queue = new Queue(
      this.settings,
      this.counts,
      this.dispatcher,
      captureContext ? capture : platformCapture(),
    );
    this.registry = new Registry(clock, this.monitor);
  }

  /** Attaches an observer of all that happens, for whom every wait has an actor. Returns its removal. */
  observe(observer: (note: Note) => unknown): () => void {
    for (const child of this.registry.children) this.registry.ensureActor(child);
    return this.monitor.observe(observer);
  }
}

/**
 * Where a bus keeps a function that gives its parts. The symbol is registered because an optional entry point may be
 * loaded with another copy of the package, and no reactive proxy or console looks inside a function.
 */
export const PARTS = Symbol.for('quick-listener.internals');

export function partsOf(bus: unknown, caller: string): Parts {
  const getParts = (bus as { [PARTS]?: () => Parts } | undefined)?.[PARTS];
  if (typeof getParts !== 'function')
    throw badInput(`${caller}(): the bus`, 'QuickListener or a bus from createBus()', bus);
  const parts = getParts();
  if (parts.layout === LAYOUT) return parts;
  throw new QuickListenerTypeError(
    `${caller}() cannot use a bus that another version of quick-listener made. Keep one version (see "npm ls quick-listener").`,
  );
}
