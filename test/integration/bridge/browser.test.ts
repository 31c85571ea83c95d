import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { launchChromium } from '../chromium.js';
import { eventually, startBus, startServer } from './nats-parts.js';

const LIBRARY = `
  import * as main from 'quick-listener';
  import * as bridging from 'quick-listener/bridge';
  import { wsconnect } from '@nats-io/nats-core';
  Object.assign(globalThis, main, bridging, { wsconnect });
`;

const WORKER = `
  importScripts('/library.js');
  function serve(port) {
    const bus = createBus();
    bus('echo').listen((data, respond) => {
      while (data === 'hang');
      respond(data);
    });
    bridge(bus, portTransport(port), { keys: ['echo'] });
  }
  if (name === 'on self') serve(self);
  else if (name === 'on a channel') serve(new BroadcastChannel('tabs'));
  else addEventListener('message', ({ ports }) => serve(ports[0]));
`;

/** The docs' own recipe for a tab, less its imports. */
const TAB_RECIPE = /```js no-run\n((?:(?!```)[^])*pageshow[^]*?)```/
  .exec(readFileSync('docs/bridge.md', 'utf8'))[1]
  .replace(/^import .*$/gm, '');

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
    ['/broken.js', 'throw new RangeError("out of paper");'],
  ]);
  server = createServer(({ url }, response) => {
    if (url === '/missing.js') response.statusCode = 404;
    response.setHeader('content-type', scripts.has(url) ? 'text/javascript' : 'text/html');
    response.end(scripts.get(url) ?? '<script src="/library.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  browser = await launchChromium({ ignoreDefaultArgs: ['--disable-back-forward-cache'] });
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

  it('hears again after Back, with the recipe of the docs', async () => {
    const [first, second] = await openTabs(2);
    for (const tab of [first, second]) await tab.addScriptTag({ content: TAB_RECIPE });
    await second.evaluate(`void bus('logout').listen((data, respond) => respond(data))`);
    const ask = () => first.evaluate(`bus('logout').request('here').catch(({ name }) => name)`);
    await eventually(ask).toBe('here');
    await second.goto(`${second.url()}elsewhere`);
    await eventually(ask).toBe('QuickListenerNoListenerError');
    // Only the page that the cache has kept has the listener.
    await second.evaluate('history.back()');
    await eventually(ask).toBe('here');
  });

  describe('open-links-are-bounded', () => {
    it('leaves a page with an open link in the back/forward cache, and holds its lock again after Back', async () => {
      const [tab] = await openTabs(1);
      await joinChannel(tab);
      const countLocks = () =>
        tab.evaluate(async () => (await navigator.locks.query()).held.length).catch(() => {});
      await eventually(countLocks).toBe(1);
      await tab.goto(`${tab.url()}elsewhere`);
      await eventually(countLocks).toBe(0);
      await tab.evaluate('history.back()');
      await eventually(countLocks).toBe(1);
    });

    /** A sender in a tab. `fill` sends five times what it may have on its way, and then waits for room. */
    const joinAsSender = (tab) =>
      tab.evaluate(() => {
        const bus = createBus({ onUnhandledError() {} });
        const options = { keys: ['echo'], maxBufferedBytes: 100_000, peerTimeout: 200 };
        const link = bridge(bus, portTransport(new BroadcastChannel('tabs')), options);
        globalThis.ask = (data) =>
          bus('echo')
            .request(data)
            .catch(({ name }) => name);
        globalThis.fill = async (timeout) => {
          for (let count = 0; count < 50; count++) await bus('echo').broadcastAndWait('x'.repeat(10_000));
          return link.room({ timeout }).then(
            () => 'room',
            () => 'full',
          );
        };
      });

    it('bounds what waits for a blocked peer of a channel, until it is terminated', async () => {
      const [tab] = await openTabs(1);
      await joinAsSender(tab);
      await tab.evaluate(`void (globalThis.worker = new Worker('/worker.js', { name: 'on a channel' }))`);
      await eventually(() => tab.evaluate(`ask('here')`)).toBe('here');
      expect(await tab.evaluate(`ask('hang')`)).toBe('QuickListenerClosedError');
      expect(await tab.evaluate('fill(2_000)')).toBe('full');
      // A new bus has never heard of that peer.
      await joinAsSender(tab);
      await tab.evaluate('navigator.locks.query()');
      expect(await tab.evaluate('fill(2_000)')).toBe('full');
      await tab.evaluate('worker.terminate()');
      expect(await tab.evaluate('fill(30_000)')).toBe('room');
    });

    async function openSenderAndListener() {
      const [first, second] = await openTabs(2);
      await joinAsSender(first);
      await second.evaluate(() => {
        const bus = createBus();
        bus('echo').listen((data, respond) => respond(data));
        globalThis.channel = new BroadcastChannel('tabs');
        bridge(bus, portTransport(globalThis.channel), { keys: ['echo'] });
      });
      await eventually(() => first.evaluate(`ask('here')`)).toBe('here');
      return [first, second];
    }

    it('has room again after a tab was paused in the debugger, and so missed its probes', async () => {
      const [first, second] = await openSenderAndListener();
      const tools = await second.context().newCDPSession(second);
      await tools.send('Debugger.enable');
      const paused = once(tools, 'Debugger.paused');
      await second.evaluate('void setTimeout(() => { debugger; })');
      await paused;
      expect(await first.evaluate('fill(2_000)')).toBe('full');
      await tools.send('Debugger.resume');
      expect(await first.evaluate('fill(30_000)')).toBe('room');
    });

    it.each(['close()', 'channel.close()'])('does not wait for a tab after its %s', async (call) => {
      const [first, second] = await openSenderAndListener();
      await (call === 'close()' ? second.close() : second.evaluate(call));
      expect(await first.evaluate('fill(30_000)')).toBe('room');
    });
  });

  it.each([
    ['/missing.js', "the worker's script did not load"],
    ['/broken.js', 'RangeError: out of paper'],
  ])('says why a Worker of %s never becomes ready', async (script, reason) => {
    const [tab] = await openTabs(1);
    const message = await tab.evaluate((script) => {
      const { ready } = bridge(createBus(), portTransport(new Worker(script)), {
        keys: null,
        peerTimeout: 200,
      });
      return ready.catch((error) => error.message);
    }, script);
    expect(message).toContain(reason);
  });

  it.each(['port1', 'port2'])('ends a link whose %s was closed, before or after it began', async (end) => {
    const [tab] = await openTabs(1);
    const outcomes = await tab.evaluate(async (end) => {
      const over = (port) => bridge(createBus(), portTransport(port), { keys: null });
      const [before, after, late] = [0, 1, 2].map(() => new MessageChannel());
      const patient = over(late.port1);
      before[end].close();
      const { message } = await over(before.port1).ready.catch((error) => error);
      const [open] = [after.port1, after.port2].map(over);
      await open.ready;
      after[end].close();
      const cause = await open.closed;
      over(late.port2);
      await patient.ready;
      return [message, cause.message];
    }, end);
    expect(outcomes).toEqual(Array(2).fill(expect.stringContaining('because the port closed')));
  });

  it('reaches a group over NATS by WebSocket', async () => {
    const nats = await startServer({ config: { websocket: { host: '127.0.0.1', port: -1, no_tls: true } } });
    (await startBus(nats, ['echo'], { group: 'workers' }))
      .bus('echo')
      .listen((data, respond) => respond(data));
    const [tab] = await openTabs(1);
    const answer = await tab.evaluate(async (servers) => {
      const bus = createBus();
      bridge(bus, natsTransport(await wsconnect({ servers }), { subject: 'test' }), { keys: ['echo'] });
      return (await bus('echo').request(new Map([['at', new Date(5)]]))).get('at').getTime();
    }, `ws://127.0.0.1:${nats.webSocketPort}`);
    expect(answer).toBe(5);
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
