import { describe, expect, it, onTestFinished } from 'vitest';
import * as bridging from '../../src/bridge/index.js';
import { createBus } from '../../src/index.js';
import { range } from '../harness.js';
import release from './release-0.1.0.js';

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
  ])('from %s', (_way, libraries) => {
    async function connect() {
      const ports = openPorts();
      const faults = [];
      const [near, far] = libraries.map((library, index) => {
        const bus = library.createBus({ onUnhandledError: (error) => faults.push(error.message) });
        return {
          bus,
          ...library.bridge(bus, library.portTransport(ports[index]), { keys: null, shareDone: true }),
        };
      });
      onTestFinished(() =>
        Promise.all([near.close(), far.close()]).then(() => ports.forEach((port) => port.close())),
      );
      far.bus('echo').listen((data, respond) => respond(data));
      await near.bus('echo').request();
      return { near, far, faults };
    }

    describe('wire-is-versioned', () => {
      if (libraries[0] === current) {
        it("gathers a released peer's first response", async () => {
          const { near, far } = await connect();
          far.bus('echo').listen((_data, respond) => respond('second'));
          expect(await near.bus('echo').requestAll('first')).toEqual(['first']);
          expect(await near.bus('nobody').requestAll()).toEqual([]);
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
