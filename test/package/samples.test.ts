// Release 0.2.0 wrote each of these samples. They cover what the samples beside each format's own tests do not.
import { on } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { connect } from '@nats-io/transport-node';
import { createBus } from 'quick-listener';
import { bridge, natsTransport, portTransport } from 'quick-listener/bridge';
import { diagramFromMachine, machineFromDiagram } from 'quick-listener/diagram';
import { openViewer } from 'quick-listener/viewer';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../bench/bridge-server.js';

const stored = (name) => readFileSync(`test/package/release-0.2.0/samples/${name}`, 'utf8');
const storedJson = (name) => JSON.parse(stored(`${name}.json`));

describe.each(Object.entries(storedJson('recipes-as-read')))('the printed recipe %s', (name, config) => {
  const diagram = stored(`recipes/${name}.mmd`);
  const json = storedJson(`recipes/${name}`);

  it('gives the chart that the release read, from its diagram and from its JSON', () => {
    expect(machineFromDiagram(diagram).config).toEqual(config);
    expect(machineFromDiagram(diagramFromMachine(json)).config).toEqual(config);
  });

  it('answers a request on a bus, in both forms', async () => {
    for (const chart of [machineFromDiagram(diagram), json]) {
      const bus = createBus({ machines: { [config.id]: chart } });
      const handle = bus('key').listen((data, respond) => respond(data));
      if (name === 'hold-until') bus.send('key', 'ready');
      expect(await handle.request('answer')).toBe('answer');
      await handle.done();
    }
  });
});

describe('what an app posted to a viewer', () => {
  const posts = storedJson('viewer-posts');
  const batches = posts.flat();

  /** Gives the batches that a page of the viewer is told of from now on. */
  async function openPage(url) {
    const response = await new Promise((resolve) => get(url.replace('/?', '/events?'), resolve));
    onTestFinished(() => void response.destroy());
    const told = [];
    createInterface(response)
      .on('line', (line) => line && told.push(JSON.parse(line.replace('data: ', '')).batch))
      // The viewer cuts the connection when it closes.
      .on('error', () => {});
    return told;
  }

  it('reaches a page whole, with its amendments, its replaced bus and its last list of batches', async () => {
    const { url, close } = await openViewer(createBus(), { name: 'own' });
    onTestFinished(close);
    const told = await openPage(url);
    for (const post of posts) {
      const { status } = await fetch(url.replace('/?', '/batches?'), {
        method: 'POST',
        body: JSON.stringify(post),
      });
      expect(status).toBe(204);
    }
    const ofTheApp = (all) => all.filter((batch) => batch?.name === 'shop');
    await expect.poll(() => ofTheApp(told), { timeout: 30_000 }).toMatchObject(batches);

    const toldLater = await openPage(url);
    const amended = batches.flatMap((batch) => batch.amended ?? []).at(-1);
    await expect
      .poll(() => ofTheApp(toldLater)[0], { timeout: 30_000 })
      .toMatchObject({
        isReplaced: true,
        entries: expect.arrayContaining([expect.objectContaining(amended)]),
      });
  });
});

describe('what a link sent', () => {
  it('arrives in order, when it was woven across two keys on NATS', async () => {
    const server = await startNats();
    const [sender, receiver] = await Promise.all([1, 2].map(() => connect({ servers: server.address })));
    const [heard, faults] = [[], []];
    const bus = createBus({ onUnhandledError: (error) => faults.push(error) });
    bus(['x', 'y']).listen((data, _respond, { key }) => void heard.push(`${key}${data}`));
    const link = bridge(bus, natsTransport(receiver, { subject: 'app' }), { keys: ['x', 'y'] });
    onTestFinished(async () => {
      await link.close();
      await Promise.all([sender.close(), receiver.close()]);
      await server.kill();
    });
    await link.ready;
    for (const [subject, text] of storedJson('nats-weave')) sender.publish(subject, text);
    await expect.poll(() => heard, { timeout: 30_000 }).toEqual(['x1', 'y2', 'x3', 'y4', 'x5']);
    expect(faults).toEqual([]);
  });

  it('settles a requestAll, when it was a claim and responses on a BroadcastChannel', async () => {
    const [claim, ruling, responses] = storedJson('channel-replies');
    const [near, far] = [1, 2].map(() => new BroadcastChannel('samples.test'));
    const messages = on(far, 'message');
    async function next(isWanted) {
      for (;;) {
        const [{ data }] = (await messages.next()).value;
        if (isWanted(data)) return data;
      }
    }
    const bus = createBus();
    const link = bridge(bus, portTransport(near), { keys: ['x'] });
    onTestFinished(() => link.close().then(() => [near, far].forEach((channel) => channel.close())));

    const result = bus('x').requestAll(1);
    const { from } = await next(({ type }) => type === 'data');
    far.postMessage({ ...claim, to: from });
    expect(await next(({ laterType }) => laterType === 'ruling')).toMatchObject({ ...ruling, from });
    far.postMessage({ ...responses, to: from });
    expect(await result).toEqual([1, 2]);
  });
});
