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
