import { isObject, isThenable } from '../support/values.js';
import { explicitKind, QuickListenerData } from './data.js';
import { badInput, describe, describeKeys, isAsyncSchema } from './describe.js';
import { QuickListenerSchemaError, type SchemaIssue } from './errors.js';
import type { Keys } from './event.js';
import type { Reporter } from './notes.js';
import { merge } from './schemas/merge.js';
import type { SchemaMap } from './schemas/types.js';
import type { StandardSchema } from './selector.js';

export type { EventsOf, SchemaMap } from './schemas/types.js';

type Part = 'data' | 'response';

const PARTS: readonly string[] = ['data', 'response'];

const isSchema = (value: unknown): value is StandardSchema =>
  typeof (value as Partial<StandardSchema> | null)?.['~standard']?.validate === 'function';

/** Checks one entry of the option `schemas`, and gives its schemas by part. */
function readEntry(key: string, entry: unknown): [Part, StandardSchema][] {
  const place = `schemas[${describe(key)}]`;
  // `policies` takes patterns, so one is easily written here, where it would check nothing.
  if (/(^|\.)\*\*?(\.|$)/.test(key))
    throw badInput('Each key of schemas', 'an exact name and not a pattern', key);
  const pair = isSchema(entry) ? { data: entry } : entry;
  const parts = isObject(pair) ? Object.entries(pair).filter(([, schema]) => schema !== undefined) : [];
  if (parts.length === 0 || parts.some(([part]) => !PARTS.includes(part)))
    throw badInput(place, 'a Standard Schema, or { data, response } with one for each', entry);
  for (const [part, schema] of parts) {
    if (!isSchema(schema) || isAsyncSchema(schema))
      throw badInput(`The ${part} schema in ${place}`, 'a synchronous Standard Schema', schema);
  }
  return parts as [Part, StandardSchema][];
}

function describeIssue({ path = [], message }: SchemaIssue): string {
  const place = Array.from(path, (step) => String(isObject(step) ? step.key : step)).join('.');
  return place ? `${place}: ${message}` : message;
}

/** Checks data and responses against the schemas of their keys. */
export class Schemas {
  readonly #byPart = { data: new Map<string, StandardSchema>(), response: new Map<string, StandardSchema>() };
  readonly #monitor: Reporter;

  constructor(given: SchemaMap, monitor: Reporter) {
    this.#monitor = monitor;
    for (const [key, entry] of Object.entries(given))
      for (const [part, schema] of readEntry(key, entry)) this.#byPart[part].set(key, schema);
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
    const output = outputs.reduce(merge);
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
    const subject = (): string => `${part} on ${describeKeys([key])}`;
    const result = schema['~standard'].validate(value);
    if (isThenable(result)) {
      result.then(undefined, () => {});
      throw badInput(
        `The schema of the ${subject()}`,
        'synchronous',
        result,
        ' It has an async step, or one that threw. Move async checks to a listener.',
      );
    }
    const { issues, value: output } = result as { issues?: readonly SchemaIssue[]; value?: unknown };
    if (!issues) return output;
    const more = issues.length > 1 ? ` (and ${issues.length - 1} more)` : '';
    const first = issues[0] ? `: ${describeIssue(issues[0])}` : '';
    const error = new QuickListenerSchemaError(`The ${subject()} does not fit its schema${first}${more}.`, {
      key,
      issues,
    });
    this.#monitor.trace?.({ type: 'invalid', keys: [key], value, error, isResponse: part === 'response' });
    throw error;
  }
}
