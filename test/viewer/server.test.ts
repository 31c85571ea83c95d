import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { Writable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { runInspect } from '../../src/cli/inspect.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { inspect } from '../../src/inspect/index.js';
import { partsOf } from '../../src/bus/parts.js';
import { Hub } from '../../src/viewer/hub.js';
import { openViewer } from '../../src/viewer/index.js';
import { startServer } from '../../src/viewer/server.js';
import { deferred, range, setUp } from '../harness.js';

const sample = JSON.parse(readFileSync(new URL('samples/batch-1.json', import.meta.url), 'utf8'));

async function start(opening = startServer(new Hub())) {
  const viewer = await opening;
  onTestFinished(viewer.close);
  const { port, search } = new URL(viewer.url);
  const open = async (path, { query = search, body = '', ...options } = {}) => {
    const sent = request({ host: '127.0.0.1', port, path: path + query, agent: false, ...options });
    const [response] = await once(sent.end(body), 'response');
    return response.setEncoding('utf8').on('error', () => {});
  };
  return {
    ...viewer,
    port: Number(port),
    open,
    post: async (batch, options = {}) => {
      const body = typeof batch === 'string' ? batch : JSON.stringify(batch);
      const response = await open('/batches', { method: 'POST', body, ...options });
      return [response.statusCode, (await response.toArray()).join('')];
    },
    /** Reads what a page is told, until it holds the text. */
    readUntil: async (text) => {
      let told = '';
      for await (const chunk of await open('/events'))
        if ((told += chunk).includes(text) && told.endsWith('\n')) break;
      return told;
    },
  };
}

describe('the viewer server', () => {
  test('shows its own bus, and one attached by URL', async () => {
    const [own, other] = [setUp().bus, setUp().bus];
    own('older').listen(() => {});
    const { url, readUntil } = await start(openViewer(own));
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/\?token=[\da-f]{32}$/);
    onTestFinished(inspect(other, new URL(url), { name: 'other' }));
    other('a').broadcast('from afar');
    expect(await readUntil('older')).toContain('"label":"older"');
    expect(await readUntil('from afar')).toContain('"name":"other"');
  });

  test('reads the stored batch of version 1, also with fields it does not know', async () => {
    const { post, readUntil } = await start();
    expect(await post({ ...sample, later: true })).toEqual([204, '']);
    const { batch } = JSON.parse((await readUntil('teapot')).slice('data: '.length));
    expect(batch).toMatchObject({
      outlines: sample.outlines,
      actors: sample.actors,
      entries: sample.entries,
    });
    expect(batch.gauges).toEqual(expect.arrayContaining(sample.gauges));
  });

  test('takes a repeated batch once, and asks for a fresh start after a gap', async () => {
    const { post, readUntil } = await start();
    const next = { ...sample, sequence: 1, entries: [{ ...sample.entries[0], text: 'repeated' }] };
    const statuses = [];
    for (const batch of [next, sample, next, next, { ...next, sequence: 3 }])
      statuses.push((await post(batch))[0]);
    expect(statuses).toEqual([409, 204, 204, 204, 409]);
    expect((await readUntil('repeated')).match(/repeated/g)).toHaveLength(1);
  });

  test.each([
    ['no token', { query: '' }],
    ['a wrong token', { query: '?token=0123456789abcdef' }],
    ['another Host', { headers: { host: 'localhost.example' } }],
  ])('serves nothing with %s', async (_, options) => {
    const { open, post } = await start();
    for (const path of ['/', '/events']) expect((await open(path, options)).statusCode).toBe(403);
    expect((await post(sample, options))[0]).toBe(403);
  });

  test.each(['http://localhost:5173', 'null'])('lets the origin %s send, but not read', async (origin) => {
    const { open, post } = await start();
    expect((await post(sample, { headers: { origin } }))[0]).toBe(204);
    for (const path of ['/', '/events']) {
      const { statusCode, headers } = await open(path, { headers: { origin } });
      expect([statusCode, headers['access-control-allow-origin']]).toEqual([403, undefined]);
    }
  });

  test('names what is wrong with a batch, and goes on', async () => {
    const { post } = await start();
    const refusals = [
      ['{ half', 400, 'must be JSON'],
      ['null', 400, 'batch must be an object, but received null'],
      [{ ...sample, version: 2 }, 400, 'batch.version must be 1'],
      [
        { ...sample, entries: [{ ...sample.entries[0], text: {} }] },
        400,
        'batch.entries[0].text must be a string',
      ],
      [' '.repeat(33 * 2 ** 20), 413, 'at most 32 MiB'],
    ];
    for (const [batch, status, message] of refusals) {
      expect(await post(batch)).toEqual([status, expect.stringContaining(message)]);
    }
    expect((await post(sample))[0]).toBe(204);
  });

  test('makes room for a bus by forgetting one that has gone, but never a live one', async () => {
    const { post } = await start();
    const live = (bus) => ({ ...sample, bus: String(bus), at: Date.now() + 60_000 });
    await post({ ...live('gone'), isLast: true });
    for (const bus of range(16)) expect((await post(live(bus)))[0]).toBe(204);
    expect(await post(live('one more'))).toEqual([503, expect.stringContaining('at most 16 buses')]);
  });

  test('cuts off a page that stops reading', () => {
    const [hub, page] = [new Hub(), new Writable({ write() {} })];
    hub.addPage(page);
    const entries = Array(100).fill({ ...sample.entries[0], text: 'x'.repeat(10_000) });
    for (const sequence of range(20)) hub.accept({ ...sample, sequence, entries });
    expect(page.destroyed).toBe(true);
  });

  test('tells an app that its token is wrong', async () => {
    const { url } = await start();
    const told = deferred();
    onTestFinished(inspect(setUp().bus, `${url}0`, { onError: told.resolve }));
    expect((await told.promise).message).toMatch(/refused the bus: The token is missing or wrong/);
  });

  test('rejects for a busy port, and leaves the bus unobserved', async () => {
    const { bus } = setUp();
    const { port } = await start();
    await expect(openViewer(bus, { port })).rejects.toThrow(`port ${port}: it is in use`);
    expect(partsOf(bus, 'test').monitor.tap).toBeUndefined();
  });

  test.each([{ port: -1 }, { port: '80' }, { token: 'short' }, { prot: 1 }])(
    'rejects %j',
    async (options) => {
      await expect(openViewer(setUp().bus, options)).rejects.toThrow(QuickListenerTypeError);
    },
  );
});

describe('the inspect command', () => {
  test('gives help, and an exit code for a bad argument or a busy port', async () => {
    const printed = [];
    for (const method of ['log', 'error'])
      vi.spyOn(console, method).mockImplementation((line) => printed.push(line));
    onTestFinished(() => void vi.restoreAllMocks());
    const { port } = await start();
    const cases = [
      [['--help'], 0, 'Usage: quick-listener inspect'],
      [['--port', '8o'], 2, '--port must be a whole number from 0 to 65535, but received "8o"'],
      [['--token', 'short'], 2, '--token must be at least 16'],
      [['--prot'], 2, '--prot'],
      [['--port', String(port)], 2, 'it is in use'],
    ];
    for (const [args, code, text] of cases) {
      expect([await runInspect(args), printed.pop()]).toEqual([code, expect.stringContaining(text)]);
    }
  });
});
