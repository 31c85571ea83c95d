// What each entry point of release 0.2.0 declared, without comments. Never edit it: pin a later release beside it.
// oxlint-disable typescript/no-explicit-any
/// <reference lib="esnext.disposable" />
import type { AnyStateMachine, MachineImplementationsSimplified } from 'xstate';
import type { MaybeRefOrGetter, Ref } from 'vue';

export namespace mainEntry {
  export {
    QuickListener,
    QuickListenerClosedError,
    QuickListenerData,
    QuickListenerLimitError,
    QuickListenerLossError,
    QuickListenerNoListenerError,
    QuickListenerTimeoutError,
    QuickListenerTypeError,
    createBus,
    enableQuickListenerDebugMode,
    getAllQuickListenerKeys,
    Bus,
    BusEvent,
    BusOptions,
    BusSettings,
    BusStats,
    BusStream,
    Clock,
    DataEvent,
    DataOf,
    DoneEvent,
    ErrorEvent,
    Handle,
    KeyState,
    ListenOptions,
    PatternHandle,
    QuickListenerEvents,
    ResponseOf,
    UnheardReason,
    UntypedEvents,
    WaitOptions,
    WithResponse,
  };
}
export namespace machinesEntry {
  export {
    keyChart,
    keyMachine,
    linkChart,
    linkMachine,
    registryChart,
    registryMachine,
    responseChart,
    responseMachine,
    waitChart,
    waitMachine,
    KeyContext,
    ResponseContext,
    WaitContext,
  };
}
export namespace inspectEntry {
  export { inspect, record, InspectOptions, RecordOptions, Recording, StatelyInspector, XStateInspector };
}
export namespace viewerEntry {
  export { openViewer, Viewer, ViewerOptions };
}
export namespace diagramEntry {
  export { diagramFromMachine, machineFromDiagram, DiagramImplementations };
}
export namespace checkEntry {
  export {
    checkChart,
    formatReport,
    ChartProperty,
    ChartReport,
    ChartStep,
    ChartView,
    CheckOptions,
    ClaimReport,
    Departure,
    Remark,
    RuleName,
    RuleReport,
  };
}
export namespace bridgeEntry {
  export {
    QuickListenerLossError,
    bridge,
    natsTransport,
    portTransport,
    Bridge,
    BridgeOptions,
    LinkState,
    NatsTransportOptions,
    Transport,
  };
}
export namespace recipesEntry {
  export {
    circuitBreaker,
    debounce,
    expireIdle,
    finishAfter,
    holdUntil,
    retry,
    throttle,
    CircuitBreakerOptions,
    RetryOptions,
  };
}
export namespace reactEntry {
  export { useLatestInReact as useLatest, useListenerInReact as useListener };
}
export namespace vueEntry {
  export { useLatest, useListener };
}

type EventType = 'data' | 'error' | 'done';
interface Addressed<Key> {
  readonly id: number;
  readonly key: Key | null;
  readonly keys: readonly string[] | null;
}
interface DataEvent<Data = unknown, Key extends string = string> extends Addressed<Key> {
  readonly type: 'data';
  readonly data: Data;
  readonly error: undefined;
}
interface ErrorEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'error';
  readonly data: undefined;
  readonly error: unknown;
}
interface DoneEvent<Key extends string = string> extends Addressed<Key> {
  readonly type: 'done';
  readonly data: undefined;
  readonly error: undefined;
}
type BusEvent<Data = unknown, Key extends string = string> =
  DataEvent<Data, Key> | ErrorEvent<Key> | DoneEvent<Key>;
declare const responds: unique symbol;
interface WithResponse<Data, Response> {
  readonly [responds]: {
    data: Data;
    response: Response;
  };
}
type UntypedEvents = Record<string, any>;
type KeyOf<Events> = keyof Events & string;
type DataIn<Entry> = Entry extends {
  readonly [responds]: infer Both;
}
  ? Both extends {
      data: infer Data;
    }
    ? Data
    : never
  : Entry;
type ResponseIn<Entry> = 0 extends 1 & Entry
  ? Entry
  : [Entry] extends [WithResponse<unknown, infer Response>]
    ? Response
    : unknown;
type DataOf<Events, Key extends keyof Events> = DataIn<Events[Key]>;
type ResponseOf<Events, Key extends keyof Events> = Key extends unknown ? ResponseIn<Events[Key]> : never;
type DataEventOf<Events, Key extends KeyOf<Events>> = Key extends unknown
  ? DataEvent<DataIn<Events[Key]>, Key>
  : never;
type EventOf<Events, Key extends KeyOf<Events>> = DataEventOf<Events, Key> | ErrorEvent<Key> | DoneEvent<Key>;
declare const isExplicit: unique symbol;
interface QuickListenerDataFactory {
  <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  new <Data = undefined>(data?: Data): QuickListenerData<Data, 'data'>;
  error(error: unknown): QuickListenerData<unknown, 'error'>;
  done(): QuickListenerData<undefined, 'done'>;
}
interface QuickListenerData<Value = unknown, Type extends EventType = EventType> {
  readonly [isExplicit]: true;
  readonly type: Type;
  readonly value: Value;
}
declare const QuickListenerData: QuickListenerDataFactory;
type WhileGeneric<Subject, Value = Subject> = {
  generic: Value;
}[[Subject, true] extends [unknown, infer IsKnown] ? (IsKnown extends true ? never : 'generic') : never];
type OnGenericKey<Events, Key extends KeyOf<Events>, Value> = {
  one: {
    [Each in Key]: [Key] extends [Each] ? WhileGeneric<Key, Value> : never;
  }[Key];
}[{
  key: KeyOf<Events>;
} extends {
  key: Key;
}
  ? never
  : 'one'];
type CommonParameter<Functions> = [Functions] extends [(value: infer Value) => void] ? Value : never;
type SendableOn<Events, Key extends KeyOf<Events>> =
  | CommonParameter<
      Key extends unknown ? (value: DataOf<Events, Key> | WhileGeneric<Events[Key]>) => void : never
    >
  | OnGenericKey<Events, Key, Events[Key]>;
type AnswerOn<Events, Key extends KeyOf<Events>> =
  | CommonParameter<Key extends unknown ? (value: ResponseOf<Events, Key>) => void : never>
  | OnGenericKey<Events, Key, ResponseOf<Events, Key>>;
type NamesIn<Value> = Value extends unknown ? keyof Value : never;
type RealError<Failure> = Failure &
  {
    stack: unknown;
  }[NamesIn<Failure> & 'stack'];
type Payload<Value, Failure> =
  Value | RealError<Failure> | QuickListenerData<Value, 'data'> | QuickListenerData<unknown, 'error'>;
type Broadcastable<Value, Failure> = Payload<Value, Failure> | QuickListenerData<undefined, 'done'>;
type PayloadParameters<Value, Accepted, Rest extends unknown[] = []> = undefined extends Value
  ? [data?: Accepted, ...rest: Partial<Rest>]
  : [data: Accepted, ...rest: Partial<Rest>];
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
type TypeCheck =
  StandardSchema | BigIntConstructor | SymbolConstructor | (abstract new (...parameters: never) => unknown);
interface Respond<Events, Key extends KeyOf<Events>> {
  <Failure extends Error = Error>(
    ...response: PayloadParameters<AnswerOn<Events, Key>, Payload<AnswerOn<Events, Key>, Failure>>
  ): void;
  readonly signal?: AbortSignal | undefined;
}
type OnData<Events, Key extends KeyOf<Events>, Data> = (
  data: Data,
  respond: Respond<Events, Key>,
  event: DataEventOf<Events, Key>,
) => unknown;
type Overflow = 'error' | 'drop-oldest' | 'drop-newest';
interface BacklogOptions {
  maxBacklog?: number | undefined;
  overflow?: Overflow | undefined;
}
interface SignalOptions {
  signal?: AbortSignal | undefined;
}
interface TimeoutOptions extends SignalOptions {
  timeout?: number | undefined;
}
interface ReplayOptions {
  replay?: boolean | undefined;
}
interface BroadcastOptions extends TimeoutOptions {
  serial?: boolean | undefined;
}
interface RequestAllOptions<Response, Fallback> extends TimeoutOptions {
  onTimeout?: ((responses: Response[]) => Fallback | PromiseLike<Fallback>) | undefined;
}
interface WaitOptions<Fallback = never> extends TimeoutOptions {
  onTimeout?: (() => Fallback | PromiseLike<Fallback>) | undefined;
}
interface ListenOptions<Events, Key extends KeyOf<Events>>
  extends SignalOptions, BacklogOptions, ReplayOptions {
  onError?: ((error: unknown, respond: Respond<Events, Key>, event: ErrorEvent<Key>) => unknown) | undefined;
  onDone?: (() => unknown) | undefined;
  onStreamError?: ((error: unknown) => unknown) | undefined;
  once?: boolean | undefined;
  cancelOnError?: boolean | undefined;
  passive?: boolean | undefined;
  concurrency?: number | undefined;
  priority?: number | undefined;
  name?: string | undefined;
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
interface Filtered<Data, Event> {
  where?: ((data: Data, event: Event) => unknown) | undefined;
}
interface Unchecked<Data, Event> extends Filtered<Data, Event> {
  type?: undefined;
  guard?: undefined;
}
interface Checks<Type, Data, Guarded extends Data, Event> extends Filtered<NoInfer<Guarded> | null, Event> {
  type?: Type | undefined;
  guard?: ((data: Data) => data is Guarded) | ((data: Data) => boolean) | undefined;
}
interface BusStream<Item> extends AsyncIterableIterator<Item>, AsyncDisposable {
  next(): Promise<IteratorResult<Item, undefined>>;
  return<Value>(value: Value | PromiseLike<Value>): Promise<IteratorResult<Item, Value>>;
  return(): Promise<IteratorResult<Item, undefined>>;
  throw(error?: unknown): Promise<IteratorResult<Item, undefined>>;
  [Symbol.asyncIterator](): BusStream<Item>;
}
type StreamOptions = TimeoutOptions & BacklogOptions & ReplayOptions;
interface ReceivingMethods<Events, Key extends KeyOf<Events>, Self> {
  listen(
    onData: OnData<Events, Key, DataOf<Events, Key>> | null,
    options?: ListenOptions<Events, Key> & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Self;
  listen<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    onData: OnData<Events, Key, NoInfer<Guarded> | null> | null,
    options: ListenOptions<Events, Key> &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): Self;
  waitForNewData<Fallback = never>(
    options?: WaitOptions<Fallback> &
      ReplayOptions &
      Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): Promise<DataOf<Events, Key> | NoInfer<Fallback>>;
  waitForNewData<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
    Fallback = never,
  >(
    options: WaitOptions<Fallback> &
      ReplayOptions &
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
  stream(
    options?: StreamOptions & Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>,
  ): BusStream<DataOf<Events, Key>>;
  stream<
    Type extends TypeCheck = never,
    Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
  >(
    options: StreamOptions &
      Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>,
  ): BusStream<NoInfer<Guarded> | null>;
  events(options?: StreamOptions): BusStream<EventOf<Events, Key>>;
  whileActive(start: (key: Key) => (() => unknown) | void): Self;
}
interface Receiving<Events, Key extends KeyOf<Events>> extends Disposable {
  listen: ReceivingMethods<Events, Key, this>['listen'];
  waitForNewData: ReceivingMethods<Events, Key, this>['waitForNewData'];
  waitForNewEvent: ReceivingMethods<Events, Key, this>['waitForNewEvent'];
  waitForResponse: ReceivingMethods<Events, Key, this>['waitForResponse'];
  stream: ReceivingMethods<Events, Key, this>['stream'];
  events: ReceivingMethods<Events, Key, this>['events'];
  [Symbol.asyncIterator](): BusStream<DataOf<Events, Key>>;
  retain: (count?: number) => this;
  latest: () => DataOf<Events, Key> | undefined;
  whileActive: ReceivingMethods<Events, Key, this>['whileActive'];
  pause: () => this;
  resume: () => this;
  dispose: () => void;
}
type PulledSource<Item> =
  | Iterable<Item>
  | AsyncIterable<Item>
  | {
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
    };
interface ObservableSource<Item> {
  subscribe(observer: {
    next: (item: Item) => void;
    error: (error: unknown) => void;
    complete: () => void;
  }): {
    unsubscribe(): void;
  };
}
interface SendingMethods<Events, Key extends KeyOf<Events>, Self> {
  broadcast<Failure extends Error = Error>(
    ...data: PayloadParameters<SendableOn<Events, Key>, Broadcastable<SendableOn<Events, Key>, Failure>>
  ): Self;
  broadcastAndWait<Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Broadcastable<SendableOn<Events, Key>, Failure>,
      [options: BroadcastOptions]
    >
  ): Promise<Self>;
  request<Fallback = never, Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>, Failure>,
      [options: WaitOptions<Fallback>]
    >
  ): Promise<ResponseOf<Events, Key> | NoInfer<Fallback>>;
  requestAll<Fallback = never, Failure extends Error = Error>(
    ...data: PayloadParameters<
      SendableOn<Events, Key>,
      Payload<SendableOn<Events, Key>, Failure>,
      [options: RequestAllOptions<Awaited<ResponseOf<Events, Key>>, Fallback>]
    >
  ): Promise<NoInfer<Awaited<ResponseOf<Events, Key>>[] | Fallback>>;
  addStream(
    source: ObservableSource<Broadcastable<SendableOn<Events, Key>, Error>>,
    options?: SignalOptions & {
      backpressure?: false | undefined;
    },
  ): Promise<void>;
  addStream<Failure extends Error = Error>(
    source: PulledSource<Broadcastable<SendableOn<Events, Key>, Failure>>,
    options?: SignalOptions & {
      backpressure?: boolean | undefined;
    },
  ): Promise<void>;
}
interface Handle<Events = UntypedEvents, Key extends KeyOf<Events> = KeyOf<Events>> extends Receiving<
  Events,
  Key
> {
  readonly keys: readonly Key[] | null;
  broadcast: SendingMethods<Events, Key, this>['broadcast'];
  broadcastAndWait: SendingMethods<Events, Key, this>['broadcastAndWait'];
  request: SendingMethods<Events, Key, this>['request'];
  requestAll: SendingMethods<Events, Key, this>['requestAll'];
  addStream: SendingMethods<Events, Key, this>['addStream'];
  done: () => Promise<void>;
}
interface PatternHandle<Events = UntypedEvents, Key extends KeyOf<Events> = KeyOf<Events>> extends Receiving<
  Events,
  Key
> {
  readonly keys: null;
  readonly pattern: string;
  readonly separator: string;
}
type IsWide<Text extends string> = {} extends Record<Text, true> ? true : false;
type Split<
  Text extends string,
  Separator extends string,
> = Text extends `${infer First}${Separator}${infer Rest}` ? [First, ...Split<Rest, Separator>] : [Text];
type Matches<Pattern, Key> = Pattern extends [infer Wanted extends string, ...infer MoreWanted]
  ? Wanted extends '**'
    ? Matches<MoreWanted, Key> | (Key extends [unknown, ...infer More] ? Matches<Pattern, More> : never)
    : Key extends [infer Segment extends string, ...infer More]
      ? string extends Wanted | Segment
        ? true
        : Wanted extends '*' | Segment
          ? Matches<MoreWanted, More>
          : IsWide<Wanted> extends true
            ? true
            : never
      : never
  : Key extends []
    ? true
    : never;
type MatchingKeys<
  Events,
  Pattern extends string,
  Separator extends string,
  Key extends KeyOf<Events> = KeyOf<Events>,
> = Key extends unknown
  ? true extends IsWide<Separator> | Matches<Split<Pattern, Separator>, Split<Key, Separator>>
    ? Key
    : never
  : never;
type UsablePattern<Events, Pattern extends string, Separator extends string> = [
  MatchingKeys<Events, Pattern, Separator>,
] extends [never]
  ? `A pattern that matches ${KeyOf<Events>}`
  : Pattern;
type UnheardReason = 'no-listener' | 'ignored' | 'dropped' | 'closed' | 'refused' | 'replaced';
interface BusSettings {
  onUnhandledError?: ((error: unknown, event: BusEvent | undefined) => unknown) | undefined;
  onUnheard?: ((event: DataEvent | ErrorEvent, reason: UnheardReason) => unknown) | undefined;
  maxQueued?: number | undefined;
  maxCascade?: number | undefined;
  maxBacklog?: number | undefined;
  maxIdleKeys?: number | undefined;
}
interface Clock {
  setTimeout(callback: () => void, milliseconds: number): unknown;
  clearTimeout(id: never): void;
  now?(): number;
}
type KeyState = 'idle' | 'active' | 'draining';
interface Chart {
  readonly states?: object | undefined;
}
interface Machines {
  key?: Chart | undefined;
  wait?: Chart | undefined;
  response?: Chart | undefined;
}
interface BusOptions extends BusSettings {
  clock?: Clock | undefined;
  machines?: Machines | undefined;
  machinesFor?: Readonly<Record<string, Machines>> | undefined;
  captureContext?: (() => (task: () => void) => unknown) | undefined;
}
interface NoKeyChart {
  machines?:
    | {
        key?: undefined;
      }
    | undefined;
  machinesFor?:
    | Readonly<
        Record<
          string,
          Machines & {
            key?: undefined;
          }
        >
      >
    | undefined;
}
interface BusStats {
  keys: number;
  listeners: number;
  waits: number;
  queued: number;
  backlog: number;
  dropped: number;
}
declare const eventMap: unique symbol;
type AllKeys<Given extends unknown[]> = 0 extends 1 & Given[number]
  ? []
  : [Given] extends [[] | [null]]
    ? Given
    : [];
type NullKey<Key> = [Key] extends [never] ? null : null;
interface Bus<Events = UntypedEvents, State extends string = KeyState> {
  <Given extends unknown[]>(...all: AllKeys<Given>): Handle<Events>;
  <Key extends keyof Events & string = KeyOf<Events>>(
    key: Key | readonly Key[] | NullKey<Key>,
  ): Handle<Events, Key>;
  new <Given extends unknown[]>(...all: AllKeys<Given>): Handle<Events>;
  new <Key extends keyof Events & string = KeyOf<Events>>(
    key: Key | readonly Key[] | NullKey<Key>,
  ): Handle<Events, Key>;
  matching<Pattern extends string, Separator extends string = '.'>(
    this: void,
    pattern: UsablePattern<Events, Pattern, NoInfer<Separator>>,
    options?: {
      separator?: Separator | undefined;
    },
  ): PatternHandle<Events, MatchingKeys<Events, Pattern, NoInfer<Separator>>>;
  settled(this: void, options?: TimeoutOptions): Promise<void>;
  shutdown(this: void, options?: TimeoutOptions): Promise<void>;
  readonly [eventMap]?: (key: KeyOf<Events>) => Handle<Events>;
  keys(this: void): KeyOf<Events>[];
  state(this: void, key: keyof Events & string): State | undefined;
  stats(this: void, key: keyof Events & string): BusStats;
  stats(this: void): BusStats;
  configure(this: void, settings: BusSettings): void;
  send(
    this: void,
    key: keyof Events & string,
    event:
      | string
      | {
          type: string;
          [field: string]: unknown;
        },
  ): boolean;
}
type ChartKind = 'key' | 'wait' | 'response';
declare function createBus<Events = UntypedEvents>(options?: BusOptions & NoKeyChart): Bus<Events>;
declare function createBus<Events = UntypedEvents>(
  options?: BusOptions,
): Bus<Events, KeyState | (string & {})>;
type Log = (line: string, ...values: unknown[]) => unknown;
declare function enableQuickListenerDebugMode(log?: Log): () => void;
interface QuickListenerEvents {}
type DefaultEvents = [keyof QuickListenerEvents] extends [never] ? UntypedEvents : QuickListenerEvents;
declare const QuickListener: Bus<DefaultEvents>;
declare function getAllQuickListenerKeys(): string[];
type ErrorClass<Name extends string> = new (
  message: string,
  options?: {
    cause?: unknown;
  },
) => Error & {
  name: Name;
};
declare const QuickListenerTypeError_base: ErrorClass<'QuickListenerTypeError'>;
declare class QuickListenerTypeError extends QuickListenerTypeError_base {}
declare const QuickListenerTimeoutError_base: ErrorClass<'QuickListenerTimeoutError'>;
declare class QuickListenerTimeoutError extends QuickListenerTimeoutError_base {}
declare const QuickListenerClosedError_base: ErrorClass<'QuickListenerClosedError'>;
declare class QuickListenerClosedError extends QuickListenerClosedError_base {}
declare const QuickListenerNoListenerError_base: ErrorClass<'QuickListenerNoListenerError'>;
declare class QuickListenerNoListenerError extends QuickListenerNoListenerError_base {}
declare const QuickListenerLimitError_base: ErrorClass<'QuickListenerLimitError'>;
declare class QuickListenerLimitError extends QuickListenerLimitError_base {}
declare const QuickListenerLossError_base: ErrorClass<'QuickListenerLossError'>;
declare class QuickListenerLossError extends QuickListenerLossError_base {
  readonly count: number;
  constructor(
    message: string,
    options?: {
      cause?: unknown;
      count?: number;
    },
  );
}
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
interface KeyContext {
  readonly key: string;
  readonly countMembers: () => number;
  readonly countHeld?: () => number;
  readonly countRunning?: () => number;
}
declare const keyMachine: AnyStateMachine;
declare const linkChart: {
  readonly id: 'link';
  readonly initial: 'connecting';
  readonly states: {
    readonly connecting: {
      readonly tags: readonly ['carries'];
      readonly on: {
        readonly connect: 'greeting';
        readonly drain: 'closing';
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
        readonly drain: readonly [
          {
            readonly guard: 'isBusy';
            readonly target: 'draining';
          },
          {
            readonly target: 'closing';
          },
        ];
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly open: {
      readonly tags: readonly ['carries', 'sends'];
      readonly on: {
        readonly disconnect: 'interrupted';
        readonly desert: 'deserted';
        readonly drain: 'draining';
        readonly close: 'flushing';
        readonly end: 'closed';
      };
    };
    readonly deserted: {
      readonly tags: readonly ['carries', 'replies'];
      readonly on: {
        readonly count: {
          readonly guard: 'hasAllPeers';
          readonly target: 'open';
        };
        readonly drain: 'closing';
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly interrupted: {
      readonly tags: readonly ['carries'];
      readonly entry: 'losePeers';
      readonly on: {
        readonly connect: 'greeting';
        readonly drain: 'closing';
        readonly close: 'closing';
        readonly end: 'closed';
      };
    };
    readonly draining: {
      readonly tags: readonly ['carries'];
      readonly entry: 'stopTaking';
      readonly initial: 'online';
      readonly states: {
        readonly online: {
          readonly tags: readonly ['sends'];
          readonly on: {
            readonly disconnect: 'offline';
            readonly idle: '#link.flushing';
            readonly close: '#link.flushing';
          };
        };
        readonly offline: {
          readonly entry: 'losePeers';
          readonly on: {
            readonly connect: 'returning';
          };
        };
        readonly returning: {
          readonly entry: readonly ['greet', 'armDeadline'];
          readonly exit: 'cancelDeadline';
          readonly on: {
            readonly count: {
              readonly guard: 'hasAllPeers';
              readonly target: 'online';
            };
            readonly timeout: 'online';
            readonly disconnect: 'offline';
          };
        };
      };
      readonly on: {
        readonly idle: 'closing';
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
interface ResponseContext {
  readonly keys: readonly string[] | null;
  readonly method: 'request' | 'waitForResponse';
}
declare const responseMachine: AnyStateMachine;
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
interface WaitContext {
  readonly keys: readonly string[] | null;
  readonly method: string;
  readonly wanted: readonly string[];
}
declare const waitMachine: AnyStateMachine;
interface InspectOptions {
  name?: string | undefined;
  redact?: boolean | ((value: unknown, event: BusEvent | undefined) => unknown) | undefined;
  onError?: ((error: Error) => unknown) | undefined;
}
interface StatelyInspector {
  actor(actor: never, snapshot?: never): unknown;
  event(target: never, event: never, info?: never): unknown;
  snapshot(actor: never, snapshot: never, info?: never): unknown;
}
interface XStateInspector {
  send(event: never): unknown;
  subscribe(next: never): {
    unsubscribe(): void;
  };
  disconnect(): unknown;
}
declare const PROTOCOL_VERSION = 1;
interface OutlineState {
  name: string;
  parent: number;
  type: string;
  isInitial: boolean;
  tags: string[];
  effects: string[];
}
interface OutlineTransition {
  from: number;
  to: number[];
  label: string;
}
interface Outline {
  id: number;
  states: OutlineState[];
  transitions: OutlineTransition[];
}
interface Step {
  at: number;
  state: string;
  active: number[];
  taken: number[];
}
interface WaitFacts {
  method: string;
  keys: string[] | null;
  pattern?: string | undefined;
  waitsFor: string;
  deadline?: number | undefined;
  site?: string | undefined;
  event?: number | undefined;
  holdUp?: string | undefined;
}
interface ActorRecord {
  id: number;
  kind: string;
  label: string;
  outline: number;
  startedAt: number;
  isEnded: boolean;
  steps: Step[];
  stepCount: number;
  wait?: WaitFacts | undefined;
}
type Gauge = [actor: number, listeners: number, waits: number, backlog: number, traffic: number];
interface ListenerRecord {
  id: number;
  group: number;
  name: string;
  keys: string[] | null;
  pattern?: string | undefined;
  separator?: string | undefined;
  since: number;
  addedAt: number;
  removedAt?: number | undefined;
}
interface ListenerGroup {
  id: number;
  name: string;
  site?: string | undefined;
  count: number;
  isGrowing: boolean;
  running: number;
  calls: number;
  totalTime: number;
  longestTime: number;
}
interface Reception {
  listener: number;
  name: string;
  site?: string | undefined;
  isPassive?: boolean | undefined;
  outcome: string;
  isMismatched?: boolean | undefined;
  took?: number | undefined;
}
interface Passage {
  at: number;
  action: string;
  by: string;
  key?: string | undefined;
}
interface LogEntry {
  serial: number;
  at: number;
  type: string;
  keys: string[] | null;
  text: string;
  isProblem: boolean;
  event?: number | undefined;
  reached?: number | undefined;
  reason?: string | undefined;
  stack?: string | undefined;
  site?: string | undefined;
  listener?: string | undefined;
  cause?: number | undefined;
  turnAt?: number | undefined;
  receptions?: Reception[] | undefined;
  unlisted?: number | undefined;
  passages?: Passage[] | undefined;
}
interface Batch {
  version: typeof PROTOCOL_VERSION;
  bus: string;
  name: string;
  sequence: number;
  at: number;
  isLast: boolean;
  isReplaced?: boolean | undefined;
  stats: BusStats & {
    onNullKey: number;
    broadcasts: number;
  };
  skipped: {
    entries: number;
    actors: number;
  };
  outlines: Outline[];
  actors: ActorRecord[];
  gauges: Gauge[];
  entries: LogEntry[];
  amended?: LogEntry[] | undefined;
  listeners?: ListenerRecord[] | undefined;
  groups?: ListenerGroup[] | undefined;
}
declare const RECORDING_FORMAT = 'quick-listener-recording';
interface Recording {
  format: typeof RECORDING_FORMAT;
  version: number;
  forgotten: Batch['skipped'];
  history: Batch;
}
type RecordOptions = Pick<InspectOptions, 'name' | 'redact'>;
declare function record<Events, State extends string>(
  bus: Bus<Events, State>,
  options?: RecordOptions,
): {
  readonly stop: () => Recording;
};
declare function inspect<Events, State extends string>(
  bus: Bus<Events, State>,
  target: string | URL | StatelyInspector | XStateInspector,
  options?: InspectOptions,
): () => void;
interface ViewerOptions extends InspectOptions {
  port?: number | undefined;
  token?: string | undefined;
}
interface Viewer {
  readonly url: string;
  readonly close: () => Promise<void>;
}
declare function openViewer<Events, State extends string>(
  bus: Bus<Events, State>,
  options?: ViewerOptions,
): Promise<Viewer>;
declare function diagramFromMachine(machine: Chart): string;
type Loose = MachineImplementationsSimplified<
  Parameters<AnyStateMachine['resolveState']>[0]['context'],
  Parameters<AnyStateMachine['transition']>[1]
>;
type DiagramImplementations = Partial<Pick<Loose, 'actions' | 'guards' | 'delays'>>;
declare function machineFromDiagram(
  diagram: string | Uint8Array,
  implementations?: DiagramImplementations,
): AnyStateMachine;
declare const RULES: readonly [
  'key-forms',
  'keys-are-opaque',
  'handles-are-free',
  'null-key-fan-out',
  'key-isolation',
  'patterns',
  'exactly-once',
  'async-delivery',
  'fifo',
  'priority',
  'audience',
  'payload-untouched',
  'errors-route',
  'explicit-kind',
  'type-mismatch-gives-null',
  'once',
  'failure-isolation',
  'wait-for-exit',
  'serial',
  'retained',
  'concurrency',
  'sender-context',
  'unheard',
  'passive',
  'events-are-not-read-back',
  'next-data',
  'next-event',
  'respond',
  'responses-correlate',
  'request-fails-fast',
  'all-responses',
  'asker-has-gone',
  'timeouts-resolve',
  'abort',
  'settle-once',
  'lifecycle',
  'while-active',
  'key-stats',
  'done-drains',
  'done-removes-keys',
  'done-is-local',
  'done-never-deadlocks',
  'done-settles-waits',
  'keys-return',
  'dispose-is-local',
  'settled',
  'shutdown',
  'nothing-lingers',
  'pause-buffers',
  'iteration',
  'stream-timeout',
  'add-stream',
  'bounded-queue',
  'bounded-cascade',
  'bounded-backlog',
  'bounded-idle-keys',
  'charts-see-traffic',
  'charts-hold',
  'late-outcomes',
  'resend',
];
type RuleName = (typeof RULES)[number];
interface ChartView {
  state: string;
  tags: string[];
  context: Record<string, unknown>;
  members: number;
  time: number;
}
interface ChartStep {
  before: ChartView;
  event: {
    type: string;
    [field: string]: unknown;
  };
  after: ChartView;
}
type ChartProperty = (step: ChartStep) => boolean | void;
interface CheckOptions {
  changes?: readonly (RuleName | `${RuleName}@${string}`)[] | undefined;
  kind?: ChartKind | undefined;
  seed?: number | undefined;
  runs?: number | undefined;
  events?:
    | readonly {
        type: string;
        [field: string]: unknown;
      }[]
    | undefined;
  keys?: readonly string[] | undefined;
  properties?: Readonly<Record<string, ChartProperty>> | undefined;
}
interface Departure {
  state: string | undefined;
  arrow?:
    | {
        state: string;
        trigger: string;
        nth?: number;
      }
    | undefined;
  reason: string;
  sequence: string[];
  isCrash: boolean;
  isDeclared: boolean;
}
interface ClaimReport {
  name: string;
  status: 'holds' | 'broken' | 'unchecked';
  departures: Departure[];
}
interface RuleReport {
  name: RuleName;
  status: 'holds' | 'broken' | 'changed' | 'unchecked';
  exercised: number;
  reason?: string;
  sequence?: string[];
  departures: Departure[];
}
interface Remark {
  text: string;
  state?: string;
  trigger?: string;
  nth?: number;
}
interface ChartReport {
  kind: ChartKind;
  ok: boolean;
  verdict: 'passes' | 'doubtful' | 'fails';
  seed: number;
  states: number;
  sequences: number;
  problems: string[];
  warnings: Remark[];
  notes: Remark[];
  unvisited: string[];
  stoppedAt: string[];
  guarantees: ClaimReport[];
  properties: ClaimReport[];
  rules: RuleReport[];
}
declare function checkChart(chart: Chart, options?: CheckOptions): Promise<ChartReport>;
declare function formatReport(
  report: ChartReport,
  options?: {
    diagram?: string | Uint8Array | undefined;
  },
): string;
declare const isTransport: unique symbol;
interface Transport {
  readonly [isTransport]: true;
}
interface BridgeOptions<Events = UntypedEvents> {
  keys: readonly KeyOf<Events>[] | null;
  direction?: 'both' | 'out' | 'in' | undefined;
  group?: string | undefined;
  shareDone?: boolean | undefined;
  maxBacklog?: number | undefined;
  maxBufferedBytes?: number | undefined;
  peerTimeout?: number | undefined;
}
type LinkState = keyof (typeof linkChart)['states'];
interface Bridge {
  readonly ready: Promise<void>;
  readonly closed: Promise<Error | undefined>;
  readonly state: LinkState;
  room(
    this: void,
    options?: {
      timeout?: number | undefined;
      signal?: AbortSignal | undefined;
    },
  ): Promise<void>;
  drain(
    this: void,
    options?: {
      timeout?: number | undefined;
    },
  ): Promise<void>;
  close(this: void): Promise<void>;
}
declare function bridge<Events, State extends string>(
  bus: Bus<Events, State>,
  transport: Transport,
  options: BridgeOptions<NoInfer<Events>>,
): Bridge;
interface Status {
  readonly type: string;
  readonly error?: Error & {
    operation?: string;
    subject?: string;
  };
}
interface NatsMessage {
  readonly subject: string;
  readonly data: Uint8Array;
  readonly headers?:
    | {
        readonly code: number;
      }
    | undefined;
}
interface Subscription {
  readonly closed: Promise<unknown>;
  unsubscribe(): void;
  drain(): Promise<void>;
}
interface Connection {
  readonly info?:
    | {
        readonly max_payload: number;
      }
    | undefined;
  publish(
    subject: string,
    payload: Uint8Array,
    options?: {
      reply: string;
    },
  ): void;
  subscribe(
    subject: string,
    options: {
      queue?: string;
      callback: (error: Error | null, message: NatsMessage) => void;
    },
  ): Subscription;
  flush(): Promise<void>;
  status(): AsyncIterable<Status>;
  closed(): Promise<unknown>;
  isClosed(): boolean;
  isDraining(): boolean;
}
interface NatsTransportOptions {
  subject: string;
}
declare function natsTransport(connection: Connection, options: NatsTransportOptions): Transport;
interface Process {
  readonly pid?: number | undefined;
  readonly connected: boolean;
  send?(message: never): unknown;
}
declare function portTransport(
  port:
    | {
        postMessage(message: never): void;
      }
    | Process,
): Transport;
interface CircuitBreakerOptions {
  failures: number;
  cooldown: number;
  probeTimeout?: number | undefined;
}
declare function circuitBreaker(options: CircuitBreakerOptions): Chart;
declare function debounce(milliseconds: number): Chart;
declare function expireIdle(milliseconds: number): Chart;
declare function finishAfter(count: number): Chart;
declare function holdUntil(event: string): Chart;
interface RetryOptions {
  attempts: number;
  delay: number;
}
declare function retry(options: RetryOptions): Chart;
declare function throttle(milliseconds: number): Chart;
type AnyHandle<Events, Key extends KeyOf<Events>> = Handle<Events, Key> | PatternHandle<Events, Key>;
type UncheckedOptions<Events, Key extends KeyOf<Events>> = ListenOptions<Events, Key> &
  Unchecked<DataOf<Events, Key>, DataEventOf<Events, Key>>;
type CheckedOptions<
  Events,
  Key extends KeyOf<Events>,
  Type,
  Guarded extends Checked<Type, DataOf<Events, Key>>,
> = ListenOptions<Events, Key> &
  Checks<Type, Checked<Type, DataOf<Events, Key>>, Guarded, DataEventOf<Events, Key>>;
declare function useLatestInReact<Events, Key extends KeyOf<Events>>(
  handle: AnyHandle<Events, Key>,
  initial: NoInfer<DataOf<Events, Key>>,
): DataOf<Events, Key>;
declare function useLatestInReact<Events, Key extends KeyOf<Events>, const Initial = undefined>(
  handle: AnyHandle<Events, Key>,
  initial?: Initial,
): DataOf<Events, Key> | NoInfer<Initial>;
declare function useListenerInReact<Events, Key extends KeyOf<Events>>(
  handle: AnyHandle<Events, Key>,
  onData: NoInfer<OnData<Events, Key, DataOf<Events, Key>>> | null,
  options?: NoInfer<UncheckedOptions<Events, Key>>,
): void;
declare function useListenerInReact<
  Events,
  Key extends KeyOf<Events>,
  Type extends TypeCheck = never,
  Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
>(
  handle: AnyHandle<Events, Key>,
  onData: NoInfer<OnData<Events, Key, Guarded | null>> | null,
  options: CheckedOptions<Events, Key, Type, Guarded>,
): void;
declare function useListener<Events, Key extends KeyOf<Events>>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  onData: NoInfer<OnData<Events, Key, DataOf<Events, Key>>> | null,
  options?: NoInfer<UncheckedOptions<Events, Key>>,
): () => void;
declare function useListener<
  Events,
  Key extends KeyOf<Events>,
  Type extends TypeCheck = never,
  Guarded extends Checked<Type, DataOf<Events, Key>> = Checked<Type, DataOf<Events, Key>>,
>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  onData: NoInfer<OnData<Events, Key, Guarded | null>> | null,
  options: CheckedOptions<Events, Key, Type, Guarded>,
): () => void;
declare function useLatest<Events, Key extends KeyOf<Events>>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  initial: NoInfer<DataOf<Events, Key>>,
): Readonly<Ref<DataOf<Events, Key>>>;
declare function useLatest<Events, Key extends KeyOf<Events>, const Initial = undefined>(
  handle: MaybeRefOrGetter<AnyHandle<Events, Key>>,
  initial?: Initial,
): Readonly<Ref<DataOf<Events, Key> | NoInfer<Initial>>>;
export {};
