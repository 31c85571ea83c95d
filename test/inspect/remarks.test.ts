import { type } from 'arktype';
import * as valibot from 'valibot';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { portOf } from '../../src/bus/port.js';
import { Recorder } from '../../src/inspect/recorder/recorder.js';
import { record } from '../../src/inspect/index.js';
import { retry, throttle } from '../../src/recipes/index.js';
import { range, settle, setUp, throwing, thrownBy, track } from '../harness.js';

const ignore = () => {};

async function historyOf(act, busOptions = {}, options = {}) {
  const { bus, clock } = setUp(busOptions);
  const { stop } = record(bus, options);
  await act(bus, clock);
  await settle();
  return stop().history;
}

describe('a repeat', () => {
  const repeatsOf = async (act, options, busOptions) =>
    (
      await historyOf((bus, clock) => act(bus('a').listen(ignore), bus, clock), busOptions, options)
    ).entries.flatMap(({ event, repeats }) => (repeats ? [[event, repeats]] : []));

  test.each([false, true])('is the same data twice in a tick, told once (redact: %s)', async (redact) => {
    const act = (a) => range(3).map(() => a.broadcast({ ids: [1], at: new Date(0) }));
    expect(await repeatsOf(act, { redact })).toEqual([[2, 1]]);
  });

  test('is also made by a listener that was added twice, after an await', async () => {
    const act = (a, bus) => {
      for (const _ of range(2)) bus('click').listen(async () => a.broadcast(await Promise.resolve('saved')));
      bus('click').broadcast();
    };
    expect(await repeatsOf(act)).toEqual([[3, 2]]);
  });

  const long = (middle) => 'x'.repeat(500) + middle + 'x'.repeat(500);
  test.each([
    ['in another tick', async (a) => (a.broadcast(1), await settle(), a.broadcast(1))],
    ['on another key', (a, bus) => (a.broadcast(1), bus('b').broadcast(1))],
    [
      'for another cause',
      (a, bus) =>
        bus('b')
          .listen(() => a.broadcast(0))
          .broadcast(1)
          .broadcast(2),
    ],
    [
      'with data that differs where the preview is clipped',
      (a) => a.broadcast(long('a')).broadcast(long('b')),
    ],
    ['with objects that hide their content', (a) => a.broadcast(new Blob(['a'])).broadcast(new Blob(['b']))],
    ['with other data that is redacted', (a) => a.broadcast(1).broadcast(2), { redact: true }],
  ])('is not a broadcast %s', async (_, act, options) => {
    expect(await repeatsOf(act, options)).toEqual([]);
  });

  test('is not a retry', async () => {
    const { entries } = await historyOf(
      async (bus, clock) => {
        track(bus('a').listen(throwing('no')).request(1));
        for (const _ of range(3)) await settle().then(() => clock.increment(1000));
      },
      { machines: { response: retry({ attempts: 3, delay: 0 }) } },
    );
    expect(entries.flatMap(({ type, repeats }) => (type === 'data' ? [repeats] : []))).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });

  test('is looked for without running a getter', async () => {
    const read = vi.fn();
    await repeatsOf((a) =>
      range(2).map(() => a.broadcast(Object.defineProperty({}, 'id', { get: read, enumerable: true }))),
    );
    expect(read).not.toHaveBeenCalled();
  });
});

test('a line whose listeners keep growing is one problem in the log', async () => {
  const { entries } = await historyOf(async (bus) => {
    for (const _ of range(9)) await settle().then(() => bus('theme').listen(function repaint() {}));
  });
  expect(entries).toMatchObject([
    {
      type: 'leak',
      isProblem: true,
      keys: ['theme'],
      listener: 'repaint',
      site: expect.stringContaining('remarks.test'),
    },
  ]);
});

test('a viewer that restarts gets the counts and the policies again', async () => {
  const { bus } = setUp({ policies: { a: [retry({ attempts: 2, delay: 1 }), throttle(100)] } });
  const recorder = new Recorder(portOf(bus, 'test'), {});
  onTestFinished(recorder.stop);
  bus.matching('*').listen(ignore);
  bus('a').broadcast(1).broadcast(2);
  await settle();
  const lost = recorder.take();
  const { routes, bareKeys, actors } = recorder.restart(recorder.take());
  expect([routes, bareKeys]).toEqual([lost.routes, [{ key: 'a', traffic: 2 }]]);
  expect(routes[0]).toMatchObject({ key: 'a', count: 2, troubles: [['refused by throttle', 1]] });
  expect(
    actors.flatMap(({ serves, steps }) => (serves ? `${serves.name} ${steps.at(-1).state}` : [])),
  ).toEqual(['throttle cooling', 'retry ready']);
});

describe('traffic', () => {
  test('includes the request that starts a key', async () => {
    const { gauges, actors } = await historyOf((bus) => {
      bus.matching('*').listen((_, respond) => respond(1));
      return bus('a').request();
    });
    const { id } = actors.find(({ kind }) => kind === 'key');
    expect(gauges.find(([actor]) => actor === id).at(-1)).toBe(1);
  });

  test('is counted for a key that only a link hears, until the key starts, and not for a misspelt one', async () => {
    const { port1, port2 } = new MessageChannel();
    const keys = ['news', 'later'];
    const far = setUp().bus;
    const { bareKeys } = await historyOf(async (bus) => {
      const links = [
        bridge(bus, portTransport(port1), { keys }),
        bridge(far, portTransport(port2), { keys }),
      ];
      onTestFinished(() => Promise.all(links.map((link) => link.close())).then(() => port1.close()));
      await Promise.all(links.map(({ ready }) => ready));
      for (const key of ['news', 'news', 'later', 'nwes']) await bus(key).broadcastAndWait();
      bus('later').listen(ignore);
    });
    expect(bareKeys).toEqual([{ key: 'news', traffic: 2 }]);
  });
});

describe('data that fails its schema', () => {
  const send = (bus) => thrownBy(() => bus('order').broadcast({ items: [{ sku: 424242 }] }));
  const Order = z.object({ items: z.array(z.object({ sku: z.string() })) });

  test.each([
    ['zod', Order],
    ['valibot', valibot.object({ items: valibot.array(valibot.object({ sku: valibot.string() })) })],
    ['arktype', type({ items: type({ sku: 'string' }).array() })],
  ])('is logged with the issues of %s', async (_, order) => {
    const { entries } = await historyOf(send, { schemas: { order } });
    expect(entries).toMatchObject([
      {
        type: 'invalid',
        isProblem: true,
        text: '{ items: [{ sku: 424242 }] }',
        site: expect.stringContaining('remarks.test'),
        issues: [{ path: 'items.0.sku', message: expect.stringContaining('string') }],
      },
    ]);
  });

  test('has no issues with redact, since they may quote it', async () => {
    const order = valibot.object({ items: valibot.array(valibot.object({ sku: valibot.string() })) });
    const { entries } = await historyOf(send, { schemas: { order } }, { redact: true });
    expect(entries).toMatchObject([{ type: 'invalid', text: '[redacted]' }]);
    expect(entries[0].issues).toBeUndefined();
  });

  test('has a bounded list of issues', async () => {
    const act = (bus) => thrownBy(() => bus('order').broadcast({ items: range(500) }));
    const [{ issues }] = (await historyOf(act, { schemas: { order: Order } })).entries;
    expect([issues.length, issues.at(-1).message]).toEqual([21, 'And 480 more.']);
  });
});
