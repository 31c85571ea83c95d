import type { Batch } from '../protocol.js';

/** A browser sends at most 64 KiB for a page that is going. */
const MOST_BYTES = 60_000;
const MOST_HALVINGS = 15;
const PATIENCE = 2000;

const WORKER = `
  const { url, body, status } = require('node:worker_threads').workerData;
  const end = (code) => (Atomics.store(status, 0, code), Atomics.notify(status, 0));
  require('node:http')
    .request(url, { method: 'POST' }, (response) => end(response.statusCode))
    .on('error', () => end(-1))
    .end(body);`;

const newerHalf = <Item>(items: Item[] = []): Item[] => items.slice(items.length >> 1);

/** The batches as JSON, without as many of their older parts as it takes to fit. */
function fit(batches: Batch[], halvings = 0): string {
  const body = JSON.stringify(batches);
  if (new Blob([body]).size <= MOST_BYTES || halvings === MOST_HALVINGS) return body;
  const lost = { entries: 0, actors: 0 };
  const halved = batches.map(
    ({ entries, amended, actors, gauges, listeners, routes, bareKeys, skipped, ...rest }) => ({
      ...rest,
      entries: newerHalf(entries),
      amended: newerHalf(amended),
      actors: newerHalf(actors),
      gauges: newerHalf(gauges),
      listeners: newerHalf(listeners),
      routes: newerHalf(routes),
      bareKeys: newerHalf(bareKeys),
      skipped: {
        entries: skipped.entries + (lost.entries += entries.length >> 1),
        actors: skipped.actors + (lost.actors += actors.length >> 1),
      },
    }),
  );
  return fit(halved, halvings + 1);
}

/** Posts for a page or a process that is ending. Gives `false` if it is known that no viewer answered. */
export function postNow(url: URL, batches: Batch[]): boolean {
  const threads = globalThis.process?.getBuiltinModule?.('node:worker_threads');
  if (!threads || 'document' in globalThis) {
    fetch(url, { method: 'POST', body: fit(batches), keepalive: true, redirect: 'error' }).catch(() => {});
    return true;
  }
  // Node has no synchronous request, so this thread waits for another to make it.
  const status = new Int32Array(new SharedArrayBuffer(4));
  const workerData = { url: url.href, body: JSON.stringify(batches), status };
  new threads.Worker(WORKER, { eval: true, workerData, execArgv: [], env: {} }).unref();
  Atomics.wait(status, 0, 0, PATIENCE);
  return Atomics.load(status, 0) > 0;
}
