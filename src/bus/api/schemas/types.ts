// How the option `schemas` gives an event map, or is held to one.
import type { DataOf, ResponseOf, WithResponse } from '../event-map.js';

/** It leaves out `types`, so that options that are declared as `BusOptions` suit any event map. */
interface AnySchema {
  readonly '~standard': { readonly validate: (value: unknown) => unknown };
}

interface SchemaWith<Types> {
  readonly '~standard': {
    readonly validate: (value: unknown) => unknown;
    readonly types?: Types | undefined;
  };
}

type Entry<Data, Response = Data> =
  Data | { readonly data?: Data | undefined; readonly response?: Response | undefined };

/** The option `schemas`: for each key, a schema of its data, or one each for its data and its response. */
export type SchemaMap = Readonly<Record<string, Entry<AnySchema>>>;

type TypeOf<Schema, Side extends 'input' | 'output'> =
  Schema extends SchemaWith<Record<Side, infer Type>> ? Type : unknown;

type SchemaIn<Given, Part extends 'data' | 'response'> = Given extends AnySchema
  ? { data: Given; response: unknown }[Part]
  : Given extends Record<Part, infer Schema>
    ? Schema
    : unknown;

type Inputs<Given> = [TypeOf<SchemaIn<Given, 'data'>, 'input'>, TypeOf<SchemaIn<Given, 'response'>, 'input'>];
type Outputs<Given> = [
  TypeOf<SchemaIn<Given, 'data'>, 'output'>,
  TypeOf<SchemaIn<Given, 'response'>, 'output'>,
];

declare const accepts: unique symbol;

/** In an event map, a key whose schemas take more than they give, as one with a default does. */
interface WithInput<Data, Response, DataInput, ResponseInput> extends WithResponse<Data, Response> {
  readonly [accepts]: { data: DataInput; response: ResponseInput };
}

/** What else can be sent on a key, which its schema turns into the key's own type. */
export type InputIn<Entry, Part extends 'data' | 'response'> = Entry extends {
  readonly [accepts]: infer Both;
}
  ? Both[Part & keyof Both]
  : never;

/** The plainest entry of an event map that says it all. */
type EventIn<Given> =
  Inputs<Given> extends Outputs<Given>
    ? Given extends { response: AnySchema }
      ? WithResponse<Outputs<Given>[0], Outputs<Given>[1]>
      : Outputs<Given>[0]
    : WithInput<Outputs<Given>[0], Outputs<Given>[1], Inputs<Given>[0], Inputs<Given>[1]>;

/**
 * The event map that some schemas describe.
 * @example const bus = createBus<EventsOf<typeof schemas> & { ready: void }>({ schemas });
 */
export type EventsOf<Schemas> = { -readonly [Key in keyof Schemas]: EventIn<Schemas[Key]> };

/** A read-only list is no list to TypeScript, but is to a schema. */
type DeepReadonly<Value> = Value extends Function
  ? Value
  : Value extends object
    ? { readonly [Key in keyof Value]: DeepReadonly<Value[Key]> }
    : Value;

type KeepsItsType<Given> =
  Outputs<Given> extends Inputs<Given> | DeepReadonly<Inputs<Given>>
    ? unknown
    : "A schema's output must be valid input, since a far bus checks it again. Convert the data before you send it.";

/** Whether the schemas' keys are unknown, as when there are none or `createBus` was given an event map. */
type IfUnknown<Schemas, Then, Else> = string extends keyof Schemas ? Then : Else;

/** Schemas whose output is what the event map says, or that say nothing of their types. */
type SchemasFor<Events> =
  | {
      readonly [Key in keyof Events]?: Entry<
        SchemaWith<{ output: DataOf<Events, Key> }>,
        SchemaWith<{ output: ResponseOf<Events, Key> }>
      >;
    }
  | Readonly<Record<string, Entry<SchemaWith<undefined>>>>;

/** The option `schemas` as `createBus` takes it. */
export interface SchemasOption<Events, Schemas> {
  /** A Standard Schema for the data of each key, or `{ data, response }`. */
  schemas?:
    | IfUnknown<
        Schemas,
        NoInfer<SchemasFor<Events>>,
        Schemas & NoInfer<{ [Key in keyof Schemas]: KeepsItsType<Schemas[Key]> }>
      >
    | undefined;
}

/** The event map of a bus: the one that was given, or else that of its schemas. */
export type EventsFor<Events, Schemas> = IfUnknown<Schemas, Events, EventsOf<NoInfer<Schemas>>>;
