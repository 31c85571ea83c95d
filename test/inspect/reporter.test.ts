import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Reporter } from '../../src/inspect/sending/reporter.js';
import { partsOf } from '../../src/bus/parts.js';
import { portOf } from '../../src/bus/port.js';
import { Hub } from '../../src/viewer/hub.js';
import { deferred, range, setUp } from '../harness.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function attach(answer) {
  const { bus } = setUp();
  const [batches, errors] = [[], []];
  const send = (batch) => (batches.push(batch), answer(batch));
  const reporter = new Reporter(portOf(bus, 'attach'), { send }, { onError: (error) => errors.push(error) });
  return { bus, batches, errors, detach: () => reporter.detach() };
}

describe('reporting to a viewer', () => {
  test('sends a heartbeat each second, and the last news as it detaches', async () => {
    const countListeners = () =>
      ['beforeExit', 'exit', 'uncaughtExceptionMonitor'].map((name) => process.listenerCount(name));
    const listeners = countListeners();
    const { bus, batches, detach } = attach(() => true);
    await vi.advanceTimersByTimeAsync(2100);
    expect(batches).toHaveLength(3);
    bus('a').broadcast('last');
    detach();
    await vi.advanceTimersByTimeAsync(5000);
    expect(batches.slice(3)).toMatchObject([{ isLast: true, entries: [{ text: '"last"' }] }]);
    expect([vi.getTimerCount(), countListeners()]).toEqual([0, listeners]);
    expect(partsOf(bus, 'test').monitor.tap).toBeUndefined();
  });

  test('sends what a closing page broadcasts, though its request on the way is aborted', async () => {
    const page = new EventTarget();
    for (const name of ['addEventListener', 'removeEventListener'])
      vi.stubGlobal(name, page[name].bind(page));
    onTestFinished(() => void vi.unstubAllGlobals());
    const [{ bus }, request, posts, errors] = [setUp(), deferred(), [], []];
    const courier = { send: () => request.promise, sendNow: (batches) => posts.push([...batches]) };
    const reporter = new Reporter(portOf(bus, 'test'), courier, { onError: (error) => errors.push(error) });
    bus('a').broadcast('on the way');
    await vi.advanceTimersByTimeAsync(100);
    page.dispatchEvent(new Event('pagehide'));
    request.reject(new Error('aborted'));
    await vi.advanceTimersByTimeAsync(0);
    bus('a').broadcast('parting');
    await vi.advanceTimersByTimeAsync(0);
    reporter.detach();
    expect(posts.at(-1).flatMap(({ entries }) => entries.map(({ text }) => text))).toEqual([
      '"on the way"',
      '"parting"',
    ]);
    expect(errors).toEqual([]);
  });

  test('holds one batch for a slow viewer, while the bus goes on', async () => {
    const answer = deferred();
    const { bus, batches, detach } = attach(() => answer.promise);
    let heard = 0;
    const handle = bus('a').listen(() => heard++);
    for (const _ of range(10)) {
      await vi.advanceTimersByTimeAsync(1000);
      for (const count of range(1000)) handle.broadcast(count);
    }
    answer.resolve(true);
    await vi.advanceTimersByTimeAsync(100);
    detach();
    expect(heard).toBe(10_000);
    expect(batches.map(({ entries, skipped }) => [entries.length, skipped.entries])).toEqual([
      [0, 0],
      [500, 9500],
    ]);
  });

  test('tells once of an absent viewer, and gives the next one what exists', async () => {
    let hub = new Hub();
    const { bus, batches, errors, detach } = attach(
      (batch) => hub?.accept(batch) ?? Promise.reject('absent'),
    );
    bus('a').listen(() => {});
    await vi.advanceTimersByTimeAsync(100);
    hub = undefined;
    bus('a').broadcast('meanwhile');
    await vi.advanceTimersByTimeAsync(5000);
    expect([batches.length, errors]).toEqual([6, ['absent']]);
    hub = new Hub();
    await vi.advanceTimersByTimeAsync(200);
    detach();
    expect(batches.at(-1)).toMatchObject({
      sequence: 0,
      outlines: [{ id: 0 }, { id: 1 }],
      actors: [{ label: 'registry' }, { label: 'a', steps: [{ state: 'idle' }, { state: 'active' }] }],
      entries: [{ text: '"meanwhile"' }],
    });
  });
});
