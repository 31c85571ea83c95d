import { describe, expect, it, vi } from 'vitest';
import { EMPTY, settle, setUp, track } from '../../harness.js';
import { partsOf } from '../../../src/bus/parts.js';

describe('pause-buffers', () => {
  it("holds back this handle's callback listeners, and nothing else", async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(note('paused'), { where: () => log.push('filter') })
      .pause();
    const [read, wait] = [handle.stream().next(), handle.waitForNewData()];
    bus('a').listen(note('other')).broadcast(1);
    expect([(await read).value, await wait, log]).toEqual([1, 1, ['other:1']]);
  });

  it('counts pauses, and ignores a surplus resume', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('a')).resume().pause().pause().broadcast(1);
    await settle();
    handle.resume();
    await settle();
    expect(log).toEqual([]);
    handle.resume();
    expect(log).toEqual([]);
    await settle();
    expect(log).toEqual(['a:1']);
  });

  it("delivers the backlog in the bus's order, ahead of newer events", async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(note('first'), { onError: note('error') })
      .pause()
      .listen(note('second'));
    handle.broadcast(1).broadcast(new Error('x')).broadcast(2);
    await settle();
    bus('b').listen(note('b')).broadcast(3);
    await handle.resume().broadcastAndWait(4);
    expect(log).toEqual([
      'first:1',
      'second:1',
      'error:Error: x',
      'first:2',
      'second:2',
      'b:3',
      'first:4',
      'second:4',
    ]);
  });

  it('keeps the order when an earlier listener resumes it in the middle of a broadcast', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').pause();
    bus('a').listen((data) => data === 2 && handle.resume());
    handle.listen(note('a'), { maxBacklog: 1 }).broadcast(1).broadcast(2).broadcast(3);
    await settle();
    expect(log).toEqual(['a:1', 'a:2', 'a:3']);
  });

  it('can pause again while catching up', async () => {
    const { bus, log } = setUp();
    const handle = bus('a')
      .listen((data) => log.push(data) && handle.pause())
      .pause()
      .broadcast(1)
      .broadcast(2);
    for (const heard of [[], [1], [1, 2]]) {
      await settle();
      expect(log).toEqual(heard);
      handle.resume();
    }
  });

  it('keeps the backlog and the end for a listener that is paused at done', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(note('data'), { onDone: note('done') })
      .pause();
    await handle.broadcast(1).done();
    await handle.broadcastAndWait('after done');
    expect([log, bus.keys()]).toEqual([[], []]);
    handle.resume();
    await settle();
    expect([log, bus.stats()]).toEqual([['data:1', 'done'], EMPTY]);
  });

  it('drops the backlog and the end at dispose', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a')
      .listen(note('data'), { onDone: note('done') })
      .pause();
    await handle.broadcast(1).done();
    handle.dispose();
    handle.resume();
    await settle();
    expect([log, bus.stats()]).toEqual([[], EMPTY]);
  });

  it('holds a broadcastAndWait until the event is processed or the listener is removed', async () => {
    const { bus, log, note } = setUp();
    const handle = bus('a').listen(note('once'), { once: true }).pause();
    const exits = [handle.broadcastAndWait(1), handle.broadcastAndWait(2)].map(track);
    await settle();
    expect(exits.map(({ status }) => status)).toEqual(['pending', 'pending']);
    handle.resume();
    await settle();
    expect([log, ...exits.map(({ status }) => status)]).toEqual([['once:1'], 'resolved', 'resolved']);
  });

  it('makes a listener that has nothing held wait for the rest of its handle', async () => {
    const { bus, log, note } = setUp();
    bus('a').listen((data) => data === 2 && handle.resume());
    const handle = bus('a').listen(note('old')).pause().broadcast(1);
    handle.listen(note('new')).broadcast(2);
    await settle();
    expect(log).toEqual(['old:1', 'old:2', 'new:2']);
  });

  it('queues nothing at a resume that frees nothing, and one catch-up for many', async () => {
    const { bus } = setUp();
    const queued = vi.spyOn(partsOf(bus, 'test').queue, 'addUrgent');
    const handle = bus('a').listen(null).pause().resume().pause().pause().broadcast();
    await settle();
    handle.resume();
    expect(queued).not.toHaveBeenCalled();
    handle.resume().pause().resume();
    expect(queued).toHaveBeenCalledOnce();
  });
});
