import { isObject, isThenable } from '../support/values.js';
import { explicitKind, QuickListenerData } from './data.js';
import { badInput, describe, describeKeys, isAsyncSchema } from './describe.js';
import { QuickListenerSchemaError, type SchemaIssue } from './errors.js';
import type { WithResponse } from './event-map.js';
import type { Keys } from './event.js';
import type { Reporter } from './notes.js';
import type { StandardSchema } from './selector.js';

interface SchemaPair {
  readonly data?: StandardSchema | undefined;
  readonly response?: StandardSchema | undefined;
}

/** The option `schemas`: for each key, a schema of its data, or one each for its data and its response. */
export type SchemaMap = Readonly<Record<string, StandardSchema | SchemaPair>>;

type OutputOf<Schema> = Schema extends StandardSchema<infer Output> ? Output : unknown;

/** The event map that some schemas describe. */
export type EventsOf<Schemas> = {
  -readonly [Key in keyof Schemas]: Schemas[Key] extends StandardSchema
    ? OutputOf<Schemas[Key]>
    : Schemas[Key] extends { data?: infer Data; response: infer Response }
      ? WithResponse<OutputOf<Data>, OutputOf<Response>>
      : OutputOf<Schemas[Key]['data' & keyof Schemas[Key]]>;
};

type Part = keyof SchemaPair;

const isSchema = (value: unknown): value is StandardSchema =>
  typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';

function describeIssue({ path = [], message }: SchemaIssue): string {
  const place = path.map((step) => String(isObject(step) ? step.key : step)).join('.');
  return place ? `${place}: ${message}` : message;
}

/** Checks data and responses against the schemas of their keys. */
export class Schemas {
  readonly #byPart = { data: new Map<string, StandardSchema>(), response: new Map<string, StandardSchema>() };
  readonly #monitor: Reporter;

  constructor(given: SchemaMap, monitor: Reporter) {
    this.#monitor = monitor;
    for (const [key, entry] of Object.entries(given)) {
      const place = `schemas[${describe(key)}]`;
      const pair: unknown = isSchema(entry) ? { data: entry } : entry;
      if (!isObject(pair) || Object.keys(pair).some((part) => !Object.hasOwn(this.#byPart, part)))
        throw badInput(place, 'a Standard Schema, or { data, response } with one for each', entry);
      for (const [part, schema] of Object.entries(pair) as [Part, unknown][]) {
        if (schema === undefined) continue;
        if (!isSchema(schema) || isAsyncSchema(schema))
          throw badInput(`The ${part} schema in ${place}`, 'a synchronous Standard Schema', schema);
        this.#byPart[part].set(key, schema);
      }
    }
  }

  /** Gives the payload with its data replaced by the schemas' output, or throws. Errors and done events pass. */
  check(part: Part, keys: Keys, payload: unknown): unknown {
    const kind = explicitKind(payload);
    if (kind && kind.type !== 'data') return payload;
    const schemas = this.#byPart[part];
    const value = kind ? kind.value : payload;
    const outputs = (keys ?? [...schemas.keys()]).flatMap((key) => {
      const schema = schemas.get(key);
      return schema ? [this.#validate(schema, part, key, value)] : [];
    });
    if (outputs.length === 0) return payload;
    // Each schema may strip the fields that it does not know, and another key needs.
    const isMerged = outputs.length > 1 && outputs.every((each) => each?.constructor === Object);
    const output: unknown = isMerged ? Object.assign({}, ...outputs) : outputs[0];
    return explicitKind(output) ? QuickListenerData(output) : output;
  }

  /** Gives the response to pass on. One that fails its schema becomes an error response. */
  checkResponse(keys: Keys, response: unknown): unknown {
    if (!(keys ?? [...this.#byPart.response.keys()]).some((key) => this.#byPart.response.has(key)))
      return response;
    if (isThenable(response)) {
      const checked = Promise.resolve(response).then((value) => this.check('response', keys, value));
      // Nobody may be waiting for it.
      checked.catch(() => {});
      return checked;
    }
    try {
      return this.check('response', keys, response);
    } catch (error) {
      return QuickListenerData.error(error);
    }
  }

  #validate(schema: StandardSchema, part: Part, key: string, value: unknown): unknown {
    const subject = `${part} on ${describeKeys([key])}`;
    const result = schema['~standard'].validate(value);
    if (isThenable(result)) {
      result.then(undefined, () => {});
      throw badInput(`The schema of the ${subject}`, 'synchronous', result);
    }
    const { issues, value: output } = result as { issues?: readonly SchemaIssue[]; value?: unknown };
    if (!issues) return output;
    const more = issues.length > 1 ? ` (and ${issues.length - 1} more)` : '';
    const first = issues[0] ? `: ${describeIssue(issues[0])}` : '';
    const error = new QuickListenerSchemaError(`The ${subject} does not fit its schema${first}${more}.`, {
      key,
      issues,
    });
    this.#monitor.trace?.({ type: 'invalid', keys: [key], value, error, isResponse: part === 'response' });
    throw error;
  }
}
