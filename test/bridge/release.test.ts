import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import * as bridging from '../../src/bridge/index.js';
import { createBus } from '../../src/index.js';
import { holdUntil, throttle } from '../../src/recipes/index.js';
import { range } from '../harness.js';
import release from './release-0.1.0.js';
import release2 from './release-0.2.0.js';
import { startTracing } from './tracing.js';

const current = { createBus, ...bridging };

const PORTS = {
  port() {
    const { port1, port2 } = new MessageChannel();
    return [port1, port2];
  },
  BroadcastChannel: () => range(2).map(() => new BroadcastChannel('release.test')),
};

describe('wire-is-versioned', () => {
  it('gives a released link on a BroadcastChannel nothing to report of what later ones tell each other', async () => {
    const faults = [];
    const [old, caller, worker] = [release, current, current].map((library) => {
      const channel = new BroadcastChannel('bystander');
      const bus = library.createBus({ onUnhandledError: (error) => faults.push(error.message) });
      const link = library.bridge(bus, library.portTransport(channel), { keys: null });
      onTestFinished(() => link.close().then(() => channel.close()));
      return bus;
    });
    worker('x').listen((data, respond) => respond(data));
    old('last').listen((_data, respond) => respond());
    expect([await caller('x').request(1), await caller('x').requestAll(2)]).toEqual([1, [2]]);
    await worker('last').request();
    expect(faults).toEqual([]);
  });
});

describe.each(Object.entries(PORTS))('over a %s', (_kind, openPorts) => {
  describe.each([
    ['this version to release 0.1.0', [current, release]],
    ['release 0.1.0 to this version', [release, current]],
    ['this version to release 0.2.0', [current, release2]],
    ['release 0.2.0 to this version', [release2, current]],
  ])('from %s', (_way, libraries) => {
    /** `options` and `linkOptions` go to the side that is of this version. */
    async function connect(options = {}, linkOptions = {}) {
      const ports = openPorts();
      const faults = [];
      const [near, far] = libraries.map((library, index) => {
        const [ofBus, ofLink] = library === current ? [options, linkOptions] : [];
        const bus = library.createBus({ ...ofBus, onUnhandledError: (error) => faults.push(error.message) });
        const transport = library.portTransport(ports[index]);
        return { bus, ...library.bridge(bus, transport, { keys: null, shareDone: true, ...ofLink }) };
      });
      onTestFinished(() =>
        Promise.all([near.close(), far.close()]).then(() => ports.forEach((port) => port.close())),
      );
      far.bus('echo').listen((data, respond) => respond(data));
      await near.bus('echo').request();
      return { near, far, faults };
    }

    describe('wire-is-versioned', () => {
      if (libraries[1] === release) {
        it("gathers a released peer's first response", async () => {
          const { near, far } = await connect();
          far.bus('echo').listen((_data, respond) => respond('second'));
          expect(await near.bus('echo').requestAll('first')).toEqual(['first']);
          expect(await near.bus('nobody').requestAll()).toEqual([]);
        });
      }

      if (libraries[0] === current) {
        it('carries once what a policy lets out after later events, and reports no loss', async () => {
          const { near, far, faults } = await connect({ policies: { held: [holdUntil('go')] } });
          const [here, there] = [[], []];
          for (const [{ bus }, heard] of [
            [near, here],
            [far, there],
          ])
            bus(['held', 'free']).listen((data) => void heard.push(data), {
              onError: ({ message }) => void heard.push(message),
            });
          near.bus('held').broadcast(1).broadcast(2).broadcast(new Error('not judged'));
          await near.bus('free').broadcastAndWait(3);
          near.bus.send('held', 'go');
          await near.bus('echo').request();
          await Promise.all([near.close(), far.bus('echo').request()]);
          expect([here, there, faults]).toEqual([['not judged', 3, 1, 2], here, []]);
        });

        it('sends a trace that the peer ignores', async () => {
          const openTelemetry = startTracing().api;
          const { near, faults } = await connect({}, { openTelemetry });
          const tracer = openTelemetry.trace.getTracer('test');
          expect([await tracer.startActiveSpan('call', () => near.bus('echo').request(1)), faults]).toEqual([
            1,
            [],
          ]);
        });
      } else {
        it("rejects with errors that the caller's release can read for a schema and a policy", async () => {
          const { near, far, faults } = await connect({
            schemas: { typed: z.number() },
            policies: { rare: [throttle(60_000)] },
          });
          far.bus(['typed', 'rare']).listen((data, respond) => respond(data));
          const failure = {
            name: 'QuickListenerSchemaError',
            key: 'typed',
            issues: [{ code: 'invalid_type' }],
          };
          await expect(near.bus('typed').request('one')).rejects.toMatchObject(failure);
          await near.bus('rare').request();
          await expect(near.bus('rare').request()).rejects.toMatchObject({
            name: 'QuickListenerNoListenerError',
          });
          expect(faults).toEqual([]);
        });
      }

      it('carries a burst, an error and done, in order', async () => {
        const { near, far, faults } = await connect();
        const heard = [];
        const items = range(500).map((number) => ({ number, at: new Date(0), text: 'x'.repeat(5_000) }));
        const done = new Promise((onDone) => {
          far
            .bus('x')
            .listen((data) => void heard.push(data), { onError: (error) => void heard.push(error), onDone });
        });
        await near.bus('x').addStream([...items, new RangeError('last')], { backpressure: true });
        await Promise.all([near.bus('x').done(), done]);
        expect([heard, faults]).toEqual([[...items, new RangeError('last')], []]);
      });

      it('settles requests by an answer, a failure, the lack of a listener and a close', async () => {
        const { near, far, faults } = await connect();
        far.bus('fail').listen(() => Promise.reject(Object.assign(new Error('broken'), { code: 7 })));
        far.bus('quit').listen(() => void far.close());
        expect(await near.bus('echo').request(new Map([[1n, 2]]))).toEqual(new Map([[1n, 2]]));
        await expect(near.bus('fail').request()).rejects.toMatchObject({ message: 'broken', code: 7 });
        await expect(near.bus('nobody').request()).rejects.toThrow('reached no listener');
        await expect(near.bus('quit').request()).rejects.toMatchObject({ name: 'QuickListenerClosedError' });
        expect(faults).toEqual(['broken']);
      });
    });
  });
});
