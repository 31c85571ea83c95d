import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { QuickListenerClosedError } from '../../src/index.js';
import { setUp } from '../harness.js';

function over(port) {
  const node = setUp();
  return { ...node, ...bridge(node.bus, portTransport(port), { keys: null }) };
}

describe('portTransport', () => {
  it('shares a port with other traffic, and leaves it open', async () => {
    const { port1, port2 } = new MessageChannel();
    const [a, b] = [over(port1), over(port2)];
    b.bus('x').listen((blob, respond) => blob.text().then(respond));
    for (const message of ['text', null, { type: 'data' }, [1]]) port1.postMessage(message);
    expect(await a.bus('x').request(new Blob(['ports carry this']))).toBe('ports carry this');
    expect(b.unhandled).toEqual([]);

    const seen = [];
    port2.on('message', (message) => seen.push(message));
    await a.close();
    port1.postMessage('mine');
    await expect.poll(() => seen).toContain('mine');
    expect(port2.hasRef()).toBe(true);
    port1.close();
  });

  it('reports a message of another version', async () => {
    const { port1, port2 } = new MessageChannel();
    const a = over(port1);
    port2.postMessage({ quickListener: 2 });
    await once(port1, 'message');
    expect(a.unhandled[0].message).toContain('Its version must be 1, but received 2');
    port1.close();
  });

  it('closes the bridge when the port closes', async () => {
    const { port1, port2 } = new MessageChannel();
    const [a, b] = [over(port1), over(port2)];
    b.bus('x').listen(() => port2.close());
    await expect(a.bus('x').request()).rejects.toBeInstanceOf(QuickListenerClosedError);
  });

  it('keeps its thread alive only while the peer has a bridge', async () => {
    const { port1, port2 } = new MessageChannel();
    const [a, b] = [over(port1), over(port2)];
    await Promise.all([a.ready, b.ready]);
    await a.close();
    await expect.poll(() => port2.hasRef()).toBe(false);
    await over(port1).ready;
    expect(port2.hasRef()).toBe(true);
    port1.close();
  });

  it('joins any number of buses on a BroadcastChannel', async () => {
    const channels = [0, 1, 2].map(() => new BroadcastChannel('ports.test'));
    const [a, ...others] = channels.map(over);
    const heard = others.map(({ bus }) => bus('news').waitForNewData());
    others[1].bus('ask').listen((_data, respond) => respond('third'));
    a.bus('news').broadcast(1n);
    expect(await Promise.all([...heard, a.bus('ask').request()])).toEqual([1n, 1n, 'third']);
    for (const channel of channels) channel.close();
    await Promise.all([a, ...others].map(({ close }) => close()));
  });
});

describe('ends-have-causes', () => {
  it('gives none after close(), and one when the port closes', async () => {
    const { port1, port2 } = new MessageChannel();
    const [a, b] = [over(port1), over(port2)];
    await Promise.all([a.ready, b.ready]);
    await a.close();
    port1.close();
    expect(await a.closed).toBeUndefined();
    expect(await b.closed).toBeInstanceOf(QuickListenerClosedError);
    expect((await b.closed).message).toBe(
      'The bridge over a port for all keys closed because the port closed.',
    );
  });

  it.each(['port1', 'port2'])('rejects ready if %s was closed before', async (end) => {
    const channel = new MessageChannel();
    channel.port1.on('message', () => {});
    channel[end].close();
    await once(channel.port1, 'close');
    await expect(over(channel.port1).ready).rejects.toThrow('because the port had been closed');
  });

  it('rejects ready, and reports nothing else, if a BroadcastChannel was closed before', async () => {
    const channel = new BroadcastChannel('closed before');
    channel.close();
    const { ready, unhandled } = over(channel);
    await expect(ready).rejects.toThrow('because the channel had been closed');
    expect(unhandled).toEqual([]);
  });

  it('reports the broadcast that finds its BroadcastChannel closed', async () => {
    const channel = new BroadcastChannel('closed after');
    const { bus, ready, closed, unhandled } = over(channel);
    await ready;
    channel.close();
    bus('x').broadcast(1);
    expect((await closed).message).toContain('the channel had been closed');
    expect(unhandled).toEqual([expect.any(QuickListenerClosedError)]);
    expect(unhandled[0].message).toBe(
      'A broadcast on key "x" did not cross the bridge. Its channel had been closed.',
    );
  });
});
