// All that the optional entry points use of a bus, besides its API. It is not public, and not in the main bundle.
import { adopt, type AdoptedChart } from './actors/charts.js';
import type { Child, Subject } from './actors/child.js';
import type { BusStats, PolicyState } from './api/bus.js';
import type { BusEvent, Keys } from './api/event.js';
import type { MemberView } from './api/notes.js';
import type { Settings } from './api/settings.js';
import type { Completion } from './delivery/delivery.js';
import type { Note } from './monitor.js';
import { participate, type Participant } from './participant.js';
import { partsOf, type Parts } from './parts.js';
import { countAll } from './stats.js';
import type { Clock } from './support/timer.js';
import type { DeadlineOptions } from './waits/call.js';

export { choosePolicies, type PolicyChoice } from './actors/chart-choice.js';
export { brokenDuties, brokenPolicyDuties } from './actors/chart-duties.js';
export { adoptCharts, TRAFFIC, type AdoptedChart, type ChartKind, type Charts } from './actors/charts.js';
export type { Child, Subject } from './actors/child.js';
export { nodesOf, transitionsOf } from './actors/xstate-internals.js';
export { assembleBus } from './create-bus.js';
export type { Caller, Completion, Delivery, Refusal } from './delivery/delivery.js';
export { Gathering } from './delivery/gathering.js';
export type { Note } from './monitor.js';
export type { Participant, RemoteCompletion, Turn, Waiters } from './participant.js';

/** One life of a key. It is the `subject` of a child of the kind `key`. */
export interface KeyView extends Subject {
  readonly key: string;
  readonly child: Child;
  readonly members: ReadonlySet<MemberView>;
  readonly isClosing: boolean;
}

/** One policy of one key. It is the `subject` of a child of the kind `policy`. */
export interface PolicyView extends Subject {
  readonly key: string;
  readonly name: string;
  /** Its place in the key's list, in which a `retry` counts too. */
  readonly place: number;
  readonly child: Child;
  readonly backlog: number;
}

/** A pending promise. It is the `subject` of a child of the kind `wait` or `response`. */
export interface WaitView extends MemberView, Subject {
  readonly call: { readonly method: string; readonly options: DeadlineOptions };
  readonly child: Child;
  readonly callName: string;
  readonly startedAt: number;
  /** The id of the broadcast whose response or listeners it waits for. */
  readonly tiedTo?: number | undefined;
  /** Whether a `retry` among its key's policies is to send it again. */
  readonly isRetrying?: boolean;
}

export interface Port {
  readonly clock: Clock;
  readonly settings: Readonly<Settings>;

  // Observing
  /** Returns the observer's removal. While there is one, every wait has an actor and every step is inspectable. */
  observe(observer: (note: Note) => unknown): () => void;
  stats(): BusStats & { onNullKey: number; broadcasts: number };
  /** A key's newest life. */
  lifeOf(key: string): KeyView | undefined;
  /** The policies that are running on a key. */
  policiesOf(key: string): PolicyView[];
  /** All of a key's policies, as `bus.policies` gives them, each with its chart. */
  policyListOf(key: string): (PolicyState & { chart: AdoptedChart })[];
  /** Whether a receiver is on this key by name or pattern, or for `null` on any key. */
  isHeard(key: string | null): boolean;
  /** Who is there now to hear a broadcast on these keys, whatever their charts say. */
  receiversOf(keys: Keys): MemberView[];

  // Taking part in deliveries
  /** Returns the participant's removal. */
  participate(participant: Participant): () => void;
  /** Gives a payload as the schemas of its keys make it, or throws `QuickListenerSchemaError`. */
  checkData(keys: Keys, payload: unknown): unknown;
  /** Gives a response as the schemas of its keys make it, or else an error response. `respond` does this itself. */
  checkResponse(keys: Keys, response: unknown): unknown;
  /** Has `shutdown` call `drain` with its timeout first, and wait for the result. Returns the removal. */
  onShutdown(keys: Keys, drain: (timeout: number | undefined) => unknown): () => void;
  /** Broadcasts a payload of any kind, with no check by a schema, and returns the event's id. */
  post(keys: Keys, payload: unknown, completion?: Completion): number;
  /** Lets `explain` word why a request reached no listener, in place of the advice to add one. */
  explainAbsences(explain: (keys: Keys) => string | undefined): void;
  /** Gives a function that runs tasks in the async context of this call. */
  captureContext(): (task: () => void) => void;
  /** Tells the observers, if there are any, what became of an event. */
  note(note: Extract<Note, { type: 'link' | 'durable' }>): void;
  /** Passes a failure to `onUnhandledError`. */
  report(error: unknown, event?: BusEvent): void;

  // Actors
  /** Makes an actor of a machine or an adopted chart under the registry, with `facts` in its context. The caller begins it. */
  spawn(kind: string, chart: object, facts: object, subject: Subject): Child;
  /** The registry, if it is running. */
  root(): Child | undefined;
  /** A wait that began in this burst of microtasks has no actor yet, unless the bus is observed. */
  children(): Child[];
}

const adopted = new WeakMap<object, AdoptedChart>();

function adoptOnce(machine: object): AdoptedChart {
  if (!adopted.has(machine)) adopted.set(machine, adopt(machine));
  return adopted.get(machine) as AdoptedChart;
}

function createPort(parts: Parts): Port {
  const { clock, settings, monitor, keyTable, receivers, queue, sender, registry } = parts;
  return {
    clock,
    settings,
    observe: (observer) => parts.observe(observer),
    stats: () => ({ ...countAll(parts), onNullKey: receivers.onNullKey.size, broadcasts: queue.nextId - 1 }),
    lifeOf: (key) => keyTable.newest(key),
    policiesOf: (key) => parts.policies?.runningOn(key) ?? [],
    policyListOf: (key) => parts.policies?.list(key) ?? [],
    isHeard: (key) =>
      key === null
        ? receivers.everyone.size > 0
        : receivers.listsOn(key).some((list) => list !== receivers.onNullKey),
    receiversOf: (keys) => receivers.of(keys).map(([receiver]) => receiver),
    participate: (participant) => participate(parts, participant),
    checkData: (keys, payload) => sender.check(keys, payload),
    checkResponse: (keys, response) =>
      parts.schemas ? parts.schemas.checkResponse(keys, response) : response,
    onShutdown(keys, drain) {
      parts.activity.drains.set(drain, { keys });
      return () => void parts.activity.drains.delete(drain);
    },
    post: (keys, payload, completion) => sender.post(keys, payload, completion),
    explainAbsences(explain) {
      parts.responses.explainAbsence = explain;
    },
    captureContext() {
      const context = queue.capture();
      return (task) => void context.runInAsyncScope(task);
    },
    note: (note) => monitor.trace?.(note),
    report: (error, event) => monitor.report(error, event),
    spawn: (kind, chart, facts, subject) =>
      registry.spawn(kind, 'steps' in chart ? (chart as AdoptedChart) : adoptOnce(chart), facts, subject),
    root: () => registry.root,
    children: () => registry.children.toArray(),
  };
}

/** Each bus has one port, whichever loaded copy of the package asks. It is found from a handle too. `caller` is named if it is no bus. */
export function portOf(bus: unknown, caller: string): Port {
  const parts: Parts & { port?: Port } = partsOf(bus, caller);
  return (parts.port ??= createPort(parts));
}
