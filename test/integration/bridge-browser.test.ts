import { once } from 'node:events';
import { createServer } from 'node:http';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { launchChromium } from './chromium.js';

const LIBRARY = `
  import * as main from 'quick-listener';
  import * as bridging from 'quick-listener/bridge';
  Object.assign(globalThis, main, bridging);
`;

const WORKER = `
  importScripts('/library.js');
  function serve(port) {
    const bus = createBus();
    bus('echo').listen((data, respond) => respond(data));
    bridge(bus, portTransport(port), { keys: ['echo'] });
  }
  if (name === 'on self') serve(self);
  else addEventListener('message', ({ ports }) => serve(ports[0]));
`;

let browser;
let server;

beforeAll(async () => {
  const { outputFiles } = await build({
    stdin: { contents: LIBRARY, resolveDir: process.cwd() },
    bundle: true,
    write: false,
  });
  const scripts = new Map([
    ['/library.js', outputFiles[0].text],
    ['/worker.js', WORKER],
  ]);
  server = createServer(({ url }, response) => {
    response.setHeader('content-type', scripts.has(url) ? 'text/javascript' : 'text/html');
    response.end(scripts.get(url) ?? '<script src="/library.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  browser = await launchChromium();
});

afterAll(async () => {
  await browser?.close();
  server?.close();
});

async function openTabs(count) {
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  const tabs = await Promise.all(Array.from({ length: count }, () => context.newPage()));
  await Promise.all(tabs.map((tab) => tab.goto(`http://127.0.0.1:${server.address().port}/`)));
  return tabs;
}

const joinChannel = (tab) =>
  tab.evaluate(() => {
    Object.assign(globalThis, { bus: createBus({ onUnhandledError() {} }), heard: [] });
    bus(['news', 'private']).listen((data) => void heard.push(data));
    const transport = portTransport(new BroadcastChannel('tabs'));
    return bridge(bus, transport, { keys: ['news', 'ask'], peerTimeout: 3_000 }).ready;
  });

describe('a bridge in Chromium', () => {
  it('joins two tabs over a BroadcastChannel, and outlives one that closes', async () => {
    const [first, second] = await openTabs(2);
    await joinChannel(first);
    await joinChannel(second);
    await second.evaluate(() => {
      bus('ask').listen((what, respond) => {
        if (what === 'fail') throw Object.assign(new DOMException('stopped', 'AbortError'), { step: 2 });
        if (what === 'stall') heard.push('stalled');
        else respond(what);
      });
    });
    const outcome = await first.evaluate(async () => {
      bus('private').broadcast('mine');
      bus('news').broadcast(1).broadcast(2);
      const value = { map: new Map([[1n, new Date(5)]]), self: {} };
      value.self = value;
      const copy = await bus('ask').request(value);
      const error = await bus('ask')
        .request('fail')
        .catch((failure) => failure);
      globalThis.stalled = bus('ask')
        .request('stall')
        .catch(({ name }) => name);
      return [
        copy.self === copy,
        copy.map.get(1n).getTime(),
        error instanceof DOMException,
        error.name,
        error.step,
      ];
    });
    expect(outcome).toEqual([true, 5, true, 'AbortError', 2]);
    await expect.poll(() => second.evaluate('heard'), { timeout: 30_000 }).toEqual([1, 2, 'stalled']);
    expect(await first.evaluate('heard')).toEqual(['mine', 1, 2]);

    await second.close();
    expect(await first.evaluate('stalled')).toBe('QuickListenerClosedError');
  });

  it.each(['on self', 'on a port'])('reaches a Worker that bridges %s', async (name) => {
    const [tab] = await openTabs(1);
    const answer = await tab.evaluate(async (name) => {
      const worker = new Worker('/worker.js', { name });
      const { port1, port2 } = new MessageChannel();
      worker.postMessage('other traffic', [port2]);
      const bus = createBus();
      bridge(bus, portTransport(name === 'on self' ? worker : port1), { keys: null });
      const { failure } = await bus('echo').request({
        failure: Object.assign(new TypeError('kept'), { code: 7 }),
      });
      return [failure instanceof TypeError, failure.message, failure.code];
    }, name);
    expect(answer).toEqual([true, 'kept', 7]);
  });
});
