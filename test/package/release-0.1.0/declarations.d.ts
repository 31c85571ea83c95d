// What each entry point of release 0.1.0 declared, without comments. Never edit it: pin a later release beside it.
// oxlint-disable typescript/no-explicit-any
/// <reference lib="esnext.disposable" />
import type { AnyStateMachine, MachineImplementationsSimplified } from 'xstate';

export namespace mainEntry {
  export {
    Bus,
    BusOptions,
    BusStats,
    KeyState,
    createBus,
    QuickListenerData,
    enableQuickListenerDebugMode,
    getAllQuickListenerKeys,
    QuickListener,
    QuickListenerEvents,
    QuickListenerClosedError,
    QuickListenerLimitError,
    QuickListenerNoListenerError,
    QuickListenerTimeoutError,
    QuickListenerTypeError,
    UntypedEvents,
    WithResponse,
    BusEvent,
    DataEvent,
    DoneEvent,
    ErrorEvent,
    Handle,
    ListenOptions,
    WaitOptions,
    BusSettings,
    BusStream,
    Clock,
  };
}
export namespace machinesEntry {
  export {
    keyChart,
    keyMachine,
    KeyContext,
    linkChart,
    linkMachine,
    registryChart,
    registryMachine,
    responseChart,
    responseMachine,
    ResponseContext,
    waitChart,
    waitMachine,
    WaitContext,
  };
}
export namespace inspectEntry {
  export { inspect, InspectOptions, StatelyInspector };
}
export namespace viewerEntry {
  export { openViewer, ViewerOptions, Viewer };
}
export namespace diagramEntry {
  export { diagramFromMachine, machineFromDiagram, DiagramImplementations };
}
export namespace checkEntry {
  export { RuleName, checkChart, CheckOptions, formatReport, ChartReport, RuleReport };
}
export namespace bridgeEntry {
  export { bridge, Bridge, BridgeOptions, natsTransport, NatsTransportOptions, portTransport, Transport };
}

interface Bus<Events = UntypedEvents, State extends string = KeyState> {
  (...all: [] | [key: null]): Handle<Events>;
  <Key extends KeyOf<Events>>(key: Key | readonly Key[]): Handle<Events, Key>;
  (key: KeyOf<Events> | readonly KeyOf<Events>[] | null): Handle<Events>;
  new (...all: [] | [key: null]): Handle<Events>;
  new <Key extends KeyOf<Events>>(key: Key | readonly Key[]): Handle<Events, Key>;
  keys(this: void): KeyOf<Events>[];
  state(this: void, key: KeyOf<Events>): State | undefined;
  stats(this: void): BusStats;
  configure(this: void, settings: BusSettings): void;
  send(
    this: void,
    key: KeyOf<Events>,
    event:
      | string
      | {
          type: string;
          [field: string]: unknown;
        },
  ): boolean;
}
type UntypedEvents = Record<string, any>;
type KeyState = 'idle' | 'active' | 'draining';
interface Handle<Events = UntypedEvents, Key extends KeyOf<Events> = KeyOf<Events>> extends Disposable {
  listen(
    onData: OnData<Events, Key, DataOf<Events, Key>> | null,
    options?: ListenOptions<Events, Key> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): this;
  listen<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    onData: OnData<Events, Key, NoInfer<Guarded> | null> | null,
    options: ListenOptions<Events, Key> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): this;
  broadcast(
    ...data: PayloadParameters<SendableOn<Events, Key>, Broadcastable<SendableOn<Events, Key>>>
  ): this;
  broadcastAndWait(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Broadcastable<SendableOn<Events, Key>>,
      [options: TimeoutOptions]
    >
  ): Promise<this>;
  waitForNewData<Fallback = never>(
    options?: WaitOptions<Fallback> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Promise<DataOf<Events, Key> | NoInfer<Fallback>>;
  waitForNewData<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
    Fallback = never,
  >(
    options: WaitOptions<Fallback> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): Promise<NoInfer<Guarded | Fallback> | null>;
  waitForNewEvent<Type extends EventType = EventType, Fallback = never>(
    options?: WaitOptions<Fallback> & {
      events?: readonly Type[] | undefined;
    },
  ): Promise<
    | Extract<
        EventOf<Events, Key>,
        {
          type: NoInfer<Type>;
        }
      >
    | NoInfer<Fallback>
  >;
  waitForResponse<Fallback = never>(
    options?: WaitOptions<Fallback>,
  ): Promise<
    | {
        data: ResponseOf<Events, Key> | Error;
        event: Exclude<EventOf<Events, Key>, DoneEvent>;
      }
    | NoInfer<Fallback>
  >;
  request<Fallback = never>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>>,
      [options: WaitOptions<Fallback>]
    >
  ): Promise<ResponseOf<Events, Key> | NoInfer<Fallback>>;
  done(): Promise<void>;
  dispose(): void;
  pause(): this;
  resume(): this;
  stream(
    options?: TimeoutOptions & BacklogOptions & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): BusStream<DataOf<Events, Key>>;
  stream<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    options: TimeoutOptions &
      BacklogOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): BusStream<NoInfer<Guarded> | null>;
  events(options?: TimeoutOptions & BacklogOptions): BusStream<EventOf<Events, Key>>;
  addStream(
    source:
      | Iterable<Broadcastable<SendableOn<Events, Key>>>
      | AsyncIterable<Broadcastable<SendableOn<Events, Key>>>
      | ReadableSource<Broadcastable<SendableOn<Events, Key>>>,
    options?: SignalOptions & {
      backpressure?: boolean | undefined;
    },
  ): Promise<void>;
  [Symbol.asyncIterator](): BusStream<DataOf<Events, Key>>;
}
type KeyOf<Events> = keyof Events & string;
type OnData<Events, Key extends KeyOf<Events>, Data> = (
  data: Data,
  respond: Respond<Events, Key>,
  event: DataEventOf<Events, Key>,
) => unknown;
type Respond<Events, Key extends KeyOf<Events>> = (
  ...response: PayloadParameters<AnswerOn<Events, Key>, Payload<AnswerOn<Events, Key>>>
) => void;
type PayloadParameters<Value, Accepted, Rest extends unknown[] = []> = undefined extends Value
  ? [data?: Accepted, ...rest: Partial<Rest>]
  : [data: Accepted, ...rest: Partial<Rest>];
type AnswerOn<Events, Key extends KeyOf<Events>> = CommonParameter<
  Key extends unknown ? (value: ResponseIn<Events[Key]>) => void : never
>;
type CommonParameter<Functions> = [Functions] extends [(value: infer Value) => void] ? Value : never;
type ResponseIn<Entry> = 0 extends 1 & Entry
  ? Entry
  : [Entry] extends [WithResponse<unknown, infer Response>]
    ? Response
    : unknown;
interface WithResponse<Data, Response> {
  readonly [responds]: {
    data: Data;
    response: Response;
  };
}
declare const responds: unique symbol;
type Payload<Value> = Value | Error | QuickListenerData<Value, 'data'> | QuickListenerData<unknown, 'error'>;
interface QuickListenerData<Value = unknown, Type extends EventType = EventType> {
  readonly [isExplicit]: true;
  readonly type: Type;
  readonly value: Value;
}
declare const QuickListenerData: QuickListenerDataFactory;
interface QuickListenerDataFactory {
  <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  new <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  error(error: unknown): QuickListenerData<unknown, 'error'>;
  done(): QuickListenerData<undefined, 'done'>;
}
type EventType = 'data' | 'error' | 'done';
declare const isExplicit: unique symbol;
type DataEventOf<Events, Key extends KeyOf<Events>> = Key extends unknown
  ? DataEvent<DataIn<Events[Key]>, Key>
  : never;
interface DataEvent<Data = unknown, Key extends string = string> extends Addressed<Key> {
  readonly type: 'data';
  readonly data: Data;
  readonly error: undefined;
}
interface Addressed<Key> {
  readonly id: number;
  readonly key: Key | null;
  readonly keys: readonly string[] | null;
}
type DataIn<Entry> = Entry extends WithResponse<infer Data, unknown> ? Data : Entry;
type DataOf<Events, Key extends KeyOf<Events>> = DataIn<Events[Key]>;
interface ListenOptions<Events, Key extends KeyOf<Events>> extends SignalOptions, BacklogOptions {
  onError?: ((error: unknown, respond: Respond<Events, Key>, event: ErrorEvent<Key>) => unknown) | undefined;
  onDone?: (() => unknown) | undefined;
  onStreamError?: ((error: unknown) => unknown) | undefined;
  once?: boolean | undefined;
  cancelOnError?: boolean | undefined;
}
interface SignalOptions {
  signal?: AbortSignal | undefined;
}
interface BacklogOptions {
  maxBacklog?: number | undefined;
  overflow?: Overflow | undefined;
}
type Overflow = 'error' | 'drop-oldest' | 'drop-newest';
interface ErrorEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'error';
  readonly data: undefined;
  readonly error: unknown;
}
interface Unchecked<Data, Event> extends Filtered<Data, Event> {
  type?: undefined;
  guard?: undefined;
}
interface Filtered<Data, Event> {
  where?: ((data: Data, event: Event) => unknown) | undefined;
}
type TypeCheck =
  StandardSchema | BigIntConstructor | SymbolConstructor | (abstract new (...parameters: never) => unknown);
interface StandardSchema<Output = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => unknown;
    readonly types?:
      | {
          readonly output: Output;
        }
      | undefined;
  };
}
type Checked<Type, Data> = [Type] extends [never]
  ? Data
  : Type extends StandardSchema<infer Output>
    ? Output
    : Type extends
          StringConstructor | NumberConstructor | BooleanConstructor | BigIntConstructor | SymbolConstructor
      ? ReturnType<Type>
      : Type extends {
            prototype: infer Instance;
          }
        ? Instance
        : unknown;
interface Checks<Type, Data, Guarded extends Data, Event> extends Filtered<NoInfer<Guarded> | null, Event> {
  type?: Type | undefined;
  guard?: ((data: Data) => data is Guarded) | ((data: Data) => boolean) | undefined;
}
type SendableOn<Events, Key extends KeyOf<Events>> = CommonParameter<
  Key extends unknown ? (value: DataIn<Events[Key]>) => void : never
>;
type Broadcastable<Value> = Payload<Value> | QuickListenerData<undefined, 'done'>;
interface TimeoutOptions extends SignalOptions {
  timeout?: number | undefined;
}
interface WaitOptions<Fallback = never> extends TimeoutOptions {
  onTimeout?: (() => Fallback | PromiseLike<Fallback>) | undefined;
}
type EventOf<Events, Key extends KeyOf<Events>> = DataEventOf<Events, Key> | ErrorEvent<Key> | DoneEvent<Key>;
interface DoneEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'done';
  readonly data: undefined;
  readonly error: undefined;
}
type ResponseOf<Events, Key extends KeyOf<Events>> = Key extends unknown ? ResponseIn<Events[Key]> : never;
interface BusStream<Item> extends AsyncIterableIterator<Item>, AsyncDisposable {
  next(): Promise<IteratorResult<Item, undefined>>;
  return(): Promise<IteratorResult<Item, undefined>>;
  [Symbol.asyncIterator](): BusStream<Item>;
}
interface ReadableSource<Item> {
  getReader(): {
    read(): Promise<
      | {
          done: false;
          value: Item;
        }
      | {
          done: true;
        }
    >;
  };
}
interface BusStats {
  keys: number;
  listeners: number;
  waits: number;
  queued: number;
  backlog: number;
  dropped: number;
}
interface BusSettings {
  onUnhandledError?: ((error: unknown, event: BusEvent | undefined) => unknown) | undefined;
  maxQueued?: number | undefined;
  maxCascade?: number | undefined;
  maxBacklog?: number | undefined;
  maxIdleKeys?: number | undefined;
}
type BusEvent<Data = unknown, Key extends string = string> =
  DataEvent<Data, Key> | ErrorEvent<Key> | DoneEvent<Key>;
interface BusOptions extends BusSettings {
  clock?: Clock | undefined;
  machines?:
    | {
        key?: Chart | undefined;
        wait?: Chart | undefined;
        response?: Chart | undefined;
      }
    | undefined;
}
interface Clock {
  setTimeout(callback: () => void, milliseconds: number): unknown;
  clearTimeout(id: never): void;
  now?(): number;
}
interface Chart {
  readonly states?: object | undefined;
}
declare function createBus<Events = UntypedEvents>(
  options?: BusOptions & {
    machines?:
      | {
          key?: undefined;
        }
      | undefined;
  },
): Bus<Events>;
declare function createBus<Events = UntypedEvents>(
  options?: BusOptions,
): Bus<Events, KeyState | (string & {})>;
declare function enableQuickListenerDebugMode(log?: Log): () => void;
type Log = (line: string, ...values: unknown[]) => unknown;
declare function getAllQuickListenerKeys(): string[];
declare const QuickListener: Bus<DefaultEvents>;
type DefaultEvents = [keyof QuickListenerEvents] extends [never] ? UntypedEvents : QuickListenerEvents;
interface QuickListenerEvents {}
declare class QuickListenerClosedError extends QuickListenerClosedError_base {}
declare const QuickListenerClosedError_base: ErrorClass<'QuickListenerClosedError'>;
type ErrorClass<Name extends string> = new (
  message: string,
  options?: {
    cause?: unknown;
  },
) => Error & {
  name: Name;
};
declare class QuickListenerLimitError extends QuickListenerLimitError_base {}
declare const QuickListenerLimitError_base: ErrorClass<'QuickListenerLimitError'>;
declare class QuickListenerNoListenerError extends QuickListenerNoListenerError_base {}
declare const QuickListenerNoListenerError_base: ErrorClass<'QuickListenerNoListenerError'>;
declare class QuickListenerTimeoutError extends QuickListenerTimeoutError_base {}
declare const QuickListenerTimeoutError_base: ErrorClass<'QuickListenerTimeoutError'>;
declare class QuickListenerTypeError extends QuickListenerTypeError_base {}
declare const QuickListenerTypeError_base: ErrorClass<'QuickListenerTypeError'>;
declare const keyChart: {
  readonly id: 'key';
  readonly initial: 'idle';
  readonly states: {
    readonly idle: {
      readonly tags: readonly ['admits', 'evictable'];
      readonly on: {
        readonly join: 'active';
        readonly done: 'draining';
        readonly evict: 'done';
      };
    };
    readonly active: {
      readonly tags: readonly ['admits', 'delivers'];
      readonly on: {
        readonly leave: {
          readonly guard: 'isEmpty';
          readonly target: 'idle';
        };
        readonly done: 'draining';
      };
    };
    readonly draining: {
      readonly tags: readonly ['drains'];
      readonly on: {
        readonly drained: 'done';
      };
    };
    readonly done: {
      readonly type: 'final';
    };
  };
};
declare const keyMachine: AnyStateMachine;
interface KeyContext {
  readonly key: string;
  readonly countMembers: () => number;
}
declare const linkChart: {
  readonly id: 'link';
  readonly initial: 'connecting';
  readonly states: {
    readonly connecting: {
      readonly tags: readonly ['carries'];
      readonly on: {
        readonly connect: 'greeting';
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly greeting: {
      readonly tags: readonly ['carries'];
      readonly entry: readonly ['greet', 'armDeadline'];
      readonly exit: 'cancelDeadline';
      readonly on: {
        readonly count: {
          readonly guard: 'hasAllPeers';
          readonly target: 'open';
        };
        readonly timeout: 'open';
        readonly disconnect: 'interrupted';
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly open: {
      readonly tags: readonly ['carries', 'sends'];
      readonly on: {
        readonly disconnect: 'interrupted';
        readonly close: 'flushing';
        readonly end: 'closed';
      };
    };
    readonly interrupted: {
      readonly tags: readonly ['carries'];
      readonly entry: 'losePeers';
      readonly on: {
        readonly connect: 'greeting';
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly flushing: {
      readonly tags: readonly ['sends'];
      readonly entry: 'drain';
      readonly on: {
        readonly drained: 'closed';
        readonly end: 'closed';
      };
    };
    readonly closing: {
      readonly entry: 'drain';
      readonly on: {
        readonly drained: 'closed';
        readonly end: 'closed';
      };
    };
    readonly closed: {
      readonly type: 'final';
    };
  };
};
declare const linkMachine: AnyStateMachine;
declare const registryChart: {
  readonly id: 'registry';
  readonly initial: 'open';
  readonly states: {
    readonly open: {
      readonly on: {
        readonly spawn: {
          readonly actions: 'spawnChild';
        };
        readonly shutdown: readonly [
          {
            readonly guard: 'isEmpty';
            readonly target: 'closed';
          },
          {
            readonly target: 'closing';
          },
        ];
        readonly 'xstate.error.actor.*': {};
      };
    };
    readonly closing: {
      readonly on: {
        readonly spawn: {
          readonly actions: 'spawnChild';
          readonly target: 'open';
        };
        readonly 'xstate.done.actor.*': {
          readonly guard: 'isEmpty';
          readonly target: 'closed';
        };
        readonly 'xstate.error.actor.*': readonly [
          {
            readonly guard: 'isEmpty';
            readonly target: 'closed';
          },
          {},
        ];
      };
    };
    readonly closed: {
      readonly type: 'final';
    };
  };
};
declare const registryMachine: AnyStateMachine;
declare const responseChart: {
  readonly id: 'response';
  readonly initial: 'pending';
  readonly states: {
    readonly pending: {
      readonly entry: 'armDeadline';
      readonly on: {
        readonly respond: readonly [
          {
            readonly guard: 'isErrorToRequest';
            readonly target: 'failed';
          },
          {
            readonly target: 'answered';
          },
        ];
        readonly unheard: 'failed';
        readonly fail: 'failed';
        readonly timeout: 'timedOut';
        readonly abort: 'aborted';
        readonly close: 'closed';
      };
    };
    readonly answered: {
      readonly type: 'final';
      readonly entry: 'resolve';
    };
    readonly failed: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
    readonly timedOut: {
      readonly type: 'final';
      readonly entry: 'timeOut';
    };
    readonly aborted: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
    readonly closed: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
  };
};
declare const responseMachine: AnyStateMachine;
interface ResponseContext {
  readonly keys: readonly string[] | null;
  readonly method: 'request' | 'waitForResponse';
}
declare const waitChart: {
  readonly id: 'wait';
  readonly initial: 'pending';
  readonly states: {
    readonly pending: {
      readonly entry: 'armDeadline';
      readonly on: {
        readonly data: {
          readonly guard: 'isWanted';
          readonly target: 'resolved';
        };
        readonly error: {
          readonly guard: 'isWanted';
          readonly target: 'resolved';
        };
        readonly done: {
          readonly guard: 'isWanted';
          readonly target: 'resolved';
        };
        readonly exit: readonly [
          {
            readonly guard: 'hasFailures';
            readonly target: 'failed';
          },
          {
            readonly target: 'resolved';
          },
        ];
        readonly fail: 'failed';
        readonly timeout: 'timedOut';
        readonly abort: 'aborted';
        readonly close: 'closed';
      };
    };
    readonly resolved: {
      readonly type: 'final';
      readonly entry: 'resolve';
    };
    readonly failed: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
    readonly timedOut: {
      readonly type: 'final';
      readonly entry: 'timeOut';
    };
    readonly aborted: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
    readonly closed: {
      readonly type: 'final';
      readonly entry: 'reject';
    };
  };
};
declare const waitMachine: AnyStateMachine;
interface WaitContext {
  readonly keys: readonly string[] | null;
  readonly method: string;
  readonly wanted: readonly string[];
}
declare function inspect<Events, State extends string>(
  bus: Bus<Events, State>,
  target: string | URL | StatelyInspector,
  options?: InspectOptions,
): () => void;
interface StatelyInspector {
  actor(actor: never, snapshot?: never): unknown;
  event(target: never, event: never, info?: never): unknown;
  snapshot(actor: never, snapshot: never, info?: never): unknown;
}
interface InspectOptions {
  name?: string | undefined;
  redact?: boolean | ((value: unknown, event: BusEvent | undefined) => unknown) | undefined;
  onError?: ((error: Error) => unknown) | undefined;
}
declare function openViewer<Events, State extends string>(
  bus: Bus<Events, State>,
  options?: ViewerOptions,
): Promise<Viewer>;
interface ViewerOptions extends InspectOptions {
  port?: number | undefined;
  token?: string | undefined;
}
interface Viewer {
  readonly url: string;
  readonly close: () => Promise<void>;
}
declare function diagramFromMachine(machine: Chart): string;
declare function machineFromDiagram(
  diagram: string | Uint8Array,
  implementations?: DiagramImplementations,
): AnyStateMachine;
type DiagramImplementations = Partial<Pick<Loose, 'actions' | 'guards' | 'delays'>>;
type Loose = MachineImplementationsSimplified<
  Parameters<AnyStateMachine['resolveState']>[0]['context'],
  Parameters<AnyStateMachine['transition']>[1]
>;
type RuleName = (typeof RULES)[number];
declare const RULES: readonly [
  'key-forms',
  'keys-are-opaque',
  'handles-are-free',
  'null-key-fan-out',
  'key-isolation',
  'exactly-once',
  'async-delivery',
  'fifo',
  'audience',
  'payload-untouched',
  'errors-route',
  'explicit-kind',
  'type-mismatch-gives-null',
  'once',
  'failure-isolation',
  'wait-for-exit',
  'next-data',
  'next-event',
  'respond',
  'responses-correlate',
  'request-fails-fast',
  'timeouts-resolve',
  'abort',
  'settle-once',
  'lifecycle',
  'done-drains',
  'done-removes-keys',
  'done-is-local',
  'done-never-deadlocks',
  'done-settles-waits',
  'keys-return',
  'dispose-is-local',
  'nothing-lingers',
  'pause-buffers',
  'iteration',
  'stream-timeout',
  'add-stream',
  'bounded-queue',
  'bounded-cascade',
  'bounded-backlog',
  'bounded-idle-keys',
];
declare function checkChart(chart: Chart, options?: CheckOptions): Promise<ChartReport>;
interface CheckOptions {
  changes?: readonly RuleName[] | undefined;
  kind?: ChartKind | undefined;
  seed?: number | undefined;
  runs?: number | undefined;
  events?:
    | readonly {
        type: string;
        [field: string]: unknown;
      }[]
    | undefined;
}
type ChartKind = 'key' | 'wait' | 'response';
interface ChartReport {
  kind: ChartKind;
  ok: boolean;
  seed: number;
  sequences: number;
  problems: string[];
  unvisited: string[];
  rules: RuleReport[];
}
interface RuleReport {
  name: RuleName;
  status: 'holds' | 'broken' | 'changed' | 'unchecked';
  exercised: number;
  reason?: string;
  sequence?: string[];
}
declare function formatReport({ kind, ok, seed, sequences, problems, unvisited, rules }: ChartReport): string;
declare function bridge<Events, State extends string>(
  bus: Bus<Events, State>,
  transport: Transport,
  options: BridgeOptions<NoInfer<Events>>,
): Bridge;
interface Transport {
  readonly [isTransport]: true;
}
declare const isTransport: unique symbol;
interface BridgeOptions<Events = UntypedEvents> {
  keys: readonly KeyOf<Events>[] | null;
  shareDone?: boolean | undefined;
  maxBacklog?: number | undefined;
  peerTimeout?: number | undefined;
}
interface Bridge {
  readonly ready: Promise<void>;
  close(this: void): Promise<void>;
}
declare function natsTransport(connection: Connection, options: NatsTransportOptions): Transport;
interface Connection {
  readonly info?:
    | {
        readonly max_payload: number;
      }
    | undefined;
  publish(subject: string, payload: Uint8Array): void;
  subscribe(
    subject: string,
    options: {
      callback: (
        error: Error | null,
        message: {
          data: Uint8Array;
        },
      ) => void;
    },
  ): {
    unsubscribe(): void;
  };
  flush(): Promise<void>;
  status(): AsyncIterable<Status>;
  isClosed(): boolean;
  isDraining(): boolean;
}
interface Status {
  readonly type: string;
  readonly error?: Error & {
    operation?: string;
    subject?: string;
  };
}
interface NatsTransportOptions {
  subject: string;
}
declare function portTransport(port: { postMessage(message: never): void }): Transport;
