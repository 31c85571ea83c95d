import { hasMethods, type Rule } from '../bus/api/check-options.js';
import { isObject } from '../bus/support/values.js';

/** The part of `@opentelemetry/api` that is used. It is spelt out so that the types do not need that package. */
export interface OpenTelemetry {
  readonly ROOT_CONTEXT: unknown;
  readonly context: { active(): unknown; with(context: unknown, task: () => unknown): unknown };
  readonly propagation: {
    inject(context: unknown, carrier: Record<string, string>): void;
    extract(context: unknown, carrier: Record<string, string>): unknown;
  };
}

export const openTelemetry: Rule = [
  'the module @opentelemetry/api',
  (value) =>
    isObject(value) &&
    hasMethods(value.context, 'active', 'with') &&
    hasMethods(value.propagation, 'inject', 'extract'),
];

/** The headers that carry the caller's trace and baggage. */
export function traceHeaders(api: OpenTelemetry | undefined): Record<string, string> {
  const fields = {};
  api?.propagation.inject(api.context.active(), fields);
  return fields;
}

/** Runs a task in the trace that an event's headers name, and in none if they name none. */
export function inTrace(
  api: OpenTelemetry | undefined,
  fields: Record<string, string>,
  task: () => unknown,
): unknown {
  return api ? api.context.with(api.propagation.extract(api.ROOT_CONTEXT, fields), task) : task();
}
