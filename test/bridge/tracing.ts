import * as api from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { CompositePropagator, W3CBaggagePropagator, W3CTraceContextPropagator } from '@opentelemetry/core';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { expect, onTestFinished } from 'vitest';

/** Registers the real OpenTelemetry SDK for the length of one test. */
export function startTracing() {
  const exporter = new InMemorySpanExporter();
  const propagators = [new W3CTraceContextPropagator(), new W3CBaggagePropagator()];
  api.trace.setGlobalTracerProvider(
    new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
  );
  api.context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  api.propagation.setGlobalPropagator(new CompositePropagator({ propagators }));
  onTestFinished(() => [api.trace, api.context, api.propagation].forEach((part) => part.disable()));
  return {
    api,
    /** Runs a task in a new span, which ends at once. */
    inSpan: (name, task = () => {}) =>
      api.trace.getTracer('test').startActiveSpan(name, (span) => (span.end(), task())),
    /** The name of each finished span's parent, as the exporter has them. */
    parents: () => {
      const spans = exporter.getFinishedSpans();
      const nameOf = ({ traceId, spanId } = {}) =>
        spans.find((span) => span.spanContext().spanId === spanId && span.spanContext().traceId === traceId)
          ?.name;
      return Object.fromEntries(spans.map((span) => [span.name, nameOf(span.parentSpanContext)]));
    },
  };
}

/** Sends a burst on two keys and a request, each in a span of its own, and checks the far listener's spans and baggage. */
export async function expectTracesToCross({ inSpan, parents }, near, far) {
  far(['x', 'y']).listen(async (number, respond) => {
    await Promise.resolve();
    inSpan(`listener ${number}`);
    respond(api.propagation.getActiveBaggage()?.getEntry('user')?.value);
  });
  for (const number of [1, 2, 3, 4])
    inSpan(`caller ${number}`, () => near(number % 2 ? 'x' : 'y').broadcast(number));
  near('x').broadcast('with no trace');
  const baggage = api.propagation.createBaggage({ user: { value: 'ada' } });
  const answer = api.context.with(api.propagation.setBaggage(api.context.active(), baggage), () =>
    inSpan('caller 5', () => near('x').request(5, { timeout: 20_000 })),
  );
  expect(await answer).toBe('ada');
  expect(parents()).toMatchObject({
    ...Object.fromEntries([1, 2, 3, 4, 5].map((number) => [`listener ${number}`, `caller ${number}`])),
    'listener with no trace': undefined,
  });
}
