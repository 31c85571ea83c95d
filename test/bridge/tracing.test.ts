import { describe, expect, it, onTestFinished } from 'vitest';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { createBus, QuickListenerTypeError } from '../../src/index.js';
import { holdUntil } from '../../src/recipes/index.js';
import { settle } from '../harness.js';
import { group, hand, Network, pair } from './network.js';
import { expectTracesToCross, startTracing } from './tracing.js';

describe('traces-cross', () => {
  it.each([
    ['port', () => Object.values(new MessageChannel())],
    ['BroadcastChannel', () => [new BroadcastChannel('traces'), new BroadcastChannel('traces')]],
  ])("makes the far listener's span a child of the caller's over a %s", async (_kind, openPorts) => {
    const tracing = startTracing();
    const [near, far] = openPorts().map((port) => {
      const bus = createBus();
      const link = bridge(bus, portTransport(port), { keys: null, openTelemetry: tracing.api });
      onTestFinished(() => link.close().then(() => port.close()));
      return bus;
    });
    await expectTracesToCross(tracing, near, far);
  });

  it.each([
    ['one message', 'xxxx', 1],
    ['a weave', 'xyxy', 2],
  ])('keeps its own trace for each event of %s', async (_name, keys, messages) => {
    const { api, inSpan, parents } = startTracing();
    const { network, medium, a, b } = await group({ openTelemetry: api }, { openTelemetry: api });
    medium.packs = true;
    b.bus().listen((number) => inSpan(`listener ${number}`));
    await network.pass(500);
    keys.split('').forEach((key, number) => inSpan(`caller ${number}`, () => a.bus(key).broadcast(number)));
    await settle();
    expect(b.end.inbox).toHaveLength(messages);
    await network.settle();
    for (const number of [0, 1, 2, 3]) expect(parents()[`listener ${number}`]).toBe(`caller ${number}`);
  });

  it('keeps the trace through a policy that holds the event, and through a relay', async () => {
    const { api, inSpan, parents } = startTracing();
    const network = new Network();
    const [near, relay, far] = [1, 2, 3].map(() => network.node({ policies: { x: [holdUntil('go')] } }));
    for (const ends of [
      [near, relay],
      [relay, far],
    ]) {
      const medium = network.medium(true);
      for (const node of ends) network.join(node, medium, { openTelemetry: api });
    }
    far.bus('x').listen(() => inSpan('listener'));
    inSpan('caller', () => near.bus('x').broadcast());
    for (const { bus } of [near, relay, far]) {
      await network.settle();
      inSpan('release', () => bus.send('x', 'go'));
    }
    await network.settle();
    expect(parents().listener).toBe('caller');
  });

  it.each(['sender', 'receiver'])('crosses no trace if the %s lacks the option', async (side) => {
    const { api, inSpan, parents } = startTracing();
    const options = [{}, { openTelemetry: api }];
    const { network, medium, a, b } = await pair(...(side === 'sender' ? options : options.reverse()));
    b.bus('x').listen(() => inSpan('listener'));
    inSpan('caller', () => a.bus('x').broadcast());
    await network.settle();
    expect(parents()).toStrictEqual({ caller: undefined, listener: undefined });
    expect(medium.sent.join().includes('traceparent')).toBe(side === 'receiver');
  });

  it('refuses an option that is not the module, and reports a trace that is not made of strings', async () => {
    const { api } = startTracing();
    await expect(pair({ openTelemetry: api.trace })).rejects.toThrow('the module @opentelemetry/api');
    const { b } = await pair({ openTelemetry: api });
    const event = {
      type: 'data',
      id: 1,
      origin: 'o',
      originId: 1,
      keys: ['x'],
      body: [1],
      trace: { baggage: 1 },
    };
    hand(b.end, JSON.stringify({ quickListener: 1, from: 'far', ...event }));
    expect(b.unhandled).toEqual([expect.any(QuickListenerTypeError)]);
  });
});
