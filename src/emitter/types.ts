import type { InputIn } from '../bus/api/schemas/types.js';
import type { Bus, DataOf, UntypedEvents } from '../index.js';

// oxlint-disable-next-line typescript/no-explicit-any -- untyped callers annotate their listeners as they like
export type AnyArguments = any[];

type AnyValue = AnyArguments[number];

export type AnyListener = (...list: AnyArguments) => unknown;

/** In place of an event map: the emitter takes its types from its bus. */
export type FromBus = undefined;

type ListIn<Entry> = Entry extends unknown[]
  ? Entry
  : Entry extends (...list: infer List) => unknown
    ? List
    : never;

type DataIn<List extends unknown[]> = number extends List['length']
  ? AnyValue
  : List extends []
    ? void
    : List extends [unknown?]
      ? List[0]
      : { $arguments: List };

/** The bus's event map for an emitter's. */
export type BusEventsOf<Events> = [Events] extends [FromBus]
  ? UntypedEvents
  : [Events] extends [string | symbol]
    ? Record<Events & string, AnyValue>
    : { [Name in keyof Events & string]: DataIn<ListIn<Events[Name]>> };

type ListFor<Data> = [Data] extends [{ $arguments: infer List }]
  ? List
  : undefined extends Data
    ? [data?: Data]
    : [data: Data];

/** Each name's arguments or listener, whichever way the emitter was typed. */
type MapOf<Events, BusEvents> = [Events] extends [FromBus]
  ? { [Key in keyof BusEvents]: ListFor<DataOf<BusEvents, Key>> }
  : [Events] extends [string | symbol]
    ? Record<Events, AnyArguments>
    : Events;

interface BuiltInEvents {
  newListener: [name: string | symbol, listener: AnyListener];
  removeListener: [name: string | symbol, listener: AnyListener];
  error: AnyArguments;
}

type ListOf<Map, Name> = Name extends keyof Map
  ? ListIn<Map[Name]>
  : Name extends keyof BuiltInEvents
    ? BuiltInEvents[Name]
    : AnyArguments;

/** An untyped emitter's methods do not depend on the name, so that a subclass can override them with plain ones. */
type IfTyped<Events, BusEvents, Typed, Untyped> = [Events] extends [FromBus]
  ? string extends keyof BusEvents
    ? Untyped
    : Typed
  : Typed;

/** A list of segments needs the option `wildcard`. */
type AnyName = string | symbol | number | string[];

/** A name to emit. `NoInfer` keeps an expected type, such as Node's `EventEmitter`, from being taken for a map. */
export type NameIn<Events, BusEvents> = IfTyped<
  Events,
  BusEvents,
  NoInfer<keyof MapOf<Events, BusEvents>> | keyof BuiltInEvents,
  AnyName
>;

/** A name to listen to. A pattern needs the option `wildcard`. */
export type PatternIn<Events, BusEvents> = NameIn<Events, BusEvents> | `${string}*${string}`;

/** The type of the parameter from which `Name` is inferred. */
export type Named<Events, BusEvents, Name> = IfTyped<Events, BusEvents, Name, AnyName>;

export type ArgumentsOf<Events, BusEvents, Name> = IfTyped<
  Events,
  BusEvents,
  ListOf<MapOf<Events, BusEvents>, Name>,
  AnyArguments
>;

/** The arguments to emit. On a bus with schemas, they can be a schema's input too. */
export type SendableOf<Events, BusEvents, Name> = [Events] extends [FromBus]
  ? ArgumentsOf<
      FromBus,
      { [Key in keyof BusEvents]: DataOf<BusEvents, Key> | InputIn<BusEvents[Key], 'data'> },
      Name
    >
  : ArgumentsOf<Events, BusEvents, Name>;

/** Its states, and an untyped emitter's events, are open. So it passes for a `Bus`, and a typed emitter for an `Emitter`. */
export type BusOf<Events, BusEvents> = Bus<IfTyped<Events, BusEvents, BusEvents, AnyValue>, AnyValue>;

export type ListenerOf<Events, BusEvents, Name> = (...list: ArgumentsOf<Events, BusEvents, Name>) => unknown;

/** The event map that the option `bus` must have. An emitter with a map of its own can run on any bus. */
export type EventsOfOption<Events, BusEvents> = [Events] extends [FromBus] ? BusEvents : AnyValue;
