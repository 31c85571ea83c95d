// The option `openTelemetry` of links and durable keys. The main entry does not import this.
import { isObject } from '../support/values.js';
import { hasMethods, type Rule } from './check-options.js';

/** A trace and its baggage, as headers such as `traceparent`. */
export type TraceHeaders = Record<string, string>;

/** The part of `@opentelemetry/api` that is used. It is spelt out so that the types do not need that package. */
export interface OpenTelemetry {
  readonly ROOT_CONTEXT: unknown;
  readonly context: { active(): unknown; with(context: unknown, task: () => unknown): unknown };
  readonly propagation: {
    inject(context: unknown, carrier: TraceHeaders): void;
    extract(context: unknown, carrier: TraceHeaders): unknown;
  };
}

export const openTelemetry: Rule = [
  'the module @opentelemetry/api',
  (value) =>
    isObject(value) &&
    hasMethods(value.context, 'active', 'with') &&
    hasMethods(value.propagation, 'inject', 'extract'),
];

/** The caller's trace and baggage, or `undefined` if it has neither. */
export function traceHeaders(api: OpenTelemetry | undefined): TraceHeaders | undefined {
  if (!api) return undefined;
  const headers = {};
  api.propagation.inject(api.context.active(), headers);
  return Object.keys(headers).length > 0 ? headers : undefined;
}

/** Runs a task in the trace that some headers name, and in none if they name none. */
export function inTrace<Result>(
  api: OpenTelemetry | undefined,
  headers: TraceHeaders,
  task: () => Result,
): Result {
  return api
    ? (api.context.with(api.propagation.extract(api.ROOT_CONTEXT, headers), task) as Result)
    : task();
}
