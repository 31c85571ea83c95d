import { getEventListeners } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { describe, expect, it, vi } from 'vitest';
import { partsOf } from '../../src/bus/parts.js';
import { LinkedList } from '../../src/bus/support/linked-list.js';
import { range, settle, setUp, track } from '../harness.js';

// The optimising compilers hold on to some of the objects that they have seen, which is no leak of ours.
setFlagsFromString('--max-optimized-bytecode-size=0');
if (Number.parseInt(process.versions.node) >= 22) setFlagsFromString('--no-maglev');

async function countAlive(references) {
  // A WeakRef keeps its target until the end of the current task.
  await settle();
  globalThis.gc();
  return references.filter((reference) => reference.deref() !== undefined).length;
}

/** Gives a fresh object to `use`, and keeps only a weak reference. */
function lend(use, value = {}) {
  use(value);
  return new WeakRef(value);
}

describe('nothing-lingers', () => {
  it('lets go of payloads and responses while the listeners and the handle live on', async () => {
    const { bus } = setUp();
    const handle = bus('a').listen((data, respond) => respond(data));
    const references = [
      lend((data) => track(handle.waitForNewData()) && handle.broadcast(data)),
      lend((data) => void handle.broadcastAndWait(data, { timeout: 10 })),
      lend((data) => void handle.request(data)),
      lend((data) => void handle.addStream([data])),
    ];
    expect(await countAlive(references)).toBe(0);
    expect(bus.stats().listeners).toBe(1);
    handle.dispose();
  });

  it('does not let one kept respond hold later payloads', async () => {
    const { bus, log } = setUp();
    bus('a')
      .listen((_data, respond) => void log.push(respond), { once: true })
      .broadcast();
    expect(await countAlive(range(10).map(() => lend((data) => bus('a').broadcast(data))))).toBe(0);
    expect(log).toHaveLength(1);
  });

  it.each(['its own', 'a shared'])(
    'lets go of a bus whose listener has %s signal that never aborts',
    async (whose) => {
      const shared = new AbortController();
      const buses = range(50).map(() => {
        const { signal } = whose === 'a shared' ? shared : new AbortController();
        return lend((bus) => bus('a').listen(() => bus, { signal }), setUp().bus);
      });
      expect(await countAlive(buses)).toBe(0);
      await vi.waitFor(() => expect(getEventListeners(shared.signal, 'abort')).toEqual([]));
    },
  );

  it('still aborts a listener, and a wait on a bus that was dropped, after a collection', async () => {
    const { bus } = setUp();
    const controller = new AbortController();
    const { signal } = controller;
    bus('a').listen(() => {}, { signal });
    const wait = track(setUp().bus('a').waitForNewData({ signal }));
    await countAlive([]);
    controller.abort('stop');
    await settle();
    expect([bus.stats().listeners, wait.value]).toEqual([0, 'stop']);
  });

  it('still aborts a listener on a dropped bus when a whileActive or a sender would notice', async () => {
    const controller = new AbortController();
    const { signal } = controller;
    const stop = vi.fn();
    setUp()
      .bus('a')
      .whileActive(() => stop)
      .listen(() => {}, { signal });
    const sent = track(
      setUp()
        .bus('a')
        .listen(() => {}, { signal })
        .pause()
        .broadcastAndWait(),
    );
    await countAlive([]);
    controller.abort();
    await settle();
    expect([stop.mock.calls.length, sent.status]).toEqual([1, 'resolved']);
  });

  it('does not let one kept respond hold the requests that overlapped it', async () => {
    const { bus } = setUp();
    const responds = [];
    const handle = bus('a').listen((_data, respond) => void responds.push(respond));
    void handle.request();
    const later = range(50).map(() => lend((data) => void handle.request(data)));
    await settle();
    const links = [...partsOf(bus, 'test').counts.waits].slice(1).map((wait) => new WeakRef(wait));
    const [kept] = responds;
    responds.splice(0).forEach((respond) => respond());
    expect([await countAlive([...later, ...links]), kept.signal.aborted]).toEqual([0, false]);
  });

  it('clears a removed link, so that whoever keeps it keeps no other', () => {
    const list = new LinkedList();
    const links = range(3).map((item) => list.add(item));
    list.remove(links[1]);
    expect(Object.values(links[1])).toEqual([undefined, undefined, undefined]);
  });

  it.each([
    ['dispose', (handle) => handle.dispose()],
    ['done', (handle) => handle.done()],
    ['once', (handle) => handle.broadcastAndWait()],
  ])('lets go of a callback after %s, though the handle and the signal live on', async (_name, end) => {
    const { bus } = setUp();
    const [handle, { signal }] = [bus('a'), new AbortController()];
    const reference = lend(
      (callback) => handle.listen(callback, { signal, once: true }),
      () => {},
    );
    expect(await countAlive([reference])).toBe(1);
    await end(handle);
    expect(await countAlive([reference])).toBe(0);
    expect([signal.aborted, handle.resume()]).toEqual([false, handle]);
  });

  it.each(['error', 'drop-oldest', 'drop-newest'])(
    'keeps only the backlog of a consumer that never reads, under %s',
    async (overflow) => {
      const { bus } = setUp({ maxBacklog: 10 });
      const paused = bus('a')
        .listen(() => {}, { overflow })
        .pause();
      const stream = bus('b').stream({ overflow });
      // The event that overflowed a listener is kept too, to be reported with its failure.
      for (const [key, kept] of [
        ['a', overflow === 'error' ? 11 : 10],
        ['b', 10],
      ]) {
        expect(await countAlive(range(1000).map(() => lend((data) => bus(key).broadcast(data))))).toBe(kept);
      }
      expect(bus.stats().backlog).toBe(20);
      paused.dispose();
      await stream.return();
    },
  );
});
