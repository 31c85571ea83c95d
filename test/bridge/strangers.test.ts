import { describe, expect, it } from 'vitest';
import { QuickListenerClosedError, QuickListenerNoListenerError } from '../../src/index.js';
import { deferred, settle, track } from '../harness.js';
import { group, hand } from './network.js';

/** A caller that has joined a worker, with nothing read yet by either. */
async function strangers() {
  const { network, medium, a: worker } = await group({});
  worker.bus('x').listen((data, respond) => respond(worker.log.push(data)));
  const caller = network.join(network.node(), medium);
  await caller.ready;
  return { network, medium, worker, caller };
}

/** Time passes, and no message arrives. */
async function stall({ clock }, milliseconds) {
  for (let passed = 0; passed < milliseconds; passed += 250) {
    await settle();
    clock.increment(250);
  }
  await settle();
}

async function read(end) {
  await settle();
  for (const text of end.inbox.splice(0)) hand(end, text);
}

describe('strangers-get-their-say', () => {
  it('gives unknown peers of a shared medium half a second', async () => {
    const { network, a } = await group({});
    const request = track(a.bus('x').request());
    await network.pass(499);
    expect(request.status).toBe('pending');
    await network.pass(1);
    expect(request.value).toBeInstanceOf(QuickListenerNoListenerError);
  });

  it('waits for a slow listener of a peer whose greeting had not come', async () => {
    const { network, medium, b } = await group({}, {});
    const work = deferred();
    b.bus('x').listen((_data, respond) => work.promise.then(respond));
    const newcomer = network.join(network.node(), medium);
    await newcomer.ready;
    const request = track(newcomer.bus('x').request());
    await network.pass(10_000);
    work.resolve('slow');
    await network.settle();
    expect(request.value).toBe('slow');
  });

  it.each([
    ['has not read it', () => {}],
    ['has read it, and its word is late', ({ end }) => read(end)],
  ])('never runs a request that was called unheard while a stranger %s', async (_name, act) => {
    const { network, worker, caller } = await strangers();
    const unheard = track(caller.bus('x').broadcast('before').request('too late'));
    caller.bus('x').broadcast('after');
    await act(worker);
    await stall(network, 500);
    expect(unheard.value).toBeInstanceOf(QuickListenerNoListenerError);
    const next = track(caller.bus('x').request('in time'));
    await network.settle();
    expect([worker.log, next.value, worker.unhandled]).toEqual([['before', 'after', 'in time'], 3, []]);
  });

  it('does the same for a peer that was given up for silence', async () => {
    const { network, worker, caller } = await strangers();
    await network.settle();
    const first = track(caller.bus('x').request('first'));
    await stall(network, 7_000);
    const second = track(caller.bus('x').request('second'));
    await stall(network, 500);
    await network.settle();
    expect(first.value).toBeInstanceOf(QuickListenerClosedError);
    expect(second.value).toBeInstanceOf(QuickListenerNoListenerError);
    expect(worker.log).toEqual(['first']);
  });

  it.each([
    ['a stranger', () => {}],
    [
      'a peer that was given up for silence',
      async ({ network, caller }) => {
        await network.settle();
        track(caller.bus('y').request());
        await stall(network, 7_000);
      },
    ],
  ])('never lets %s run a requestAll that has given no response', async (_name, before) => {
    const scene = await strangers();
    await before(scene);
    const all = track(scene.caller.bus('x').requestAll('too late'));
    await stall(scene.network, 500);
    expect(all.value).toEqual([]);
    await scene.network.settle();
    expect(scene.worker.log).toEqual([]);
  });

  it('reads what has come before it gives up, after a stall of its own', async () => {
    const { network, worker, caller } = await strangers();
    const request = track(caller.bus('x').request('asked'));
    await read(worker.end);
    network.clock.increment(900);
    await network.settle();
    expect(request.value).toBe(1);
  });

  it('runs, of the requests of a caller that has closed, those that were not called unheard', async () => {
    const { network, worker, caller } = await strangers();
    track(caller.bus('x').request('unheard'));
    await stall(network, 500);
    track(caller.bus('x').request('last'));
    await caller.close();
    await network.settle();
    expect(worker.log).toEqual(['last']);
  });

  it("lets go of a crashed stranger's broadcasts after peerTimeout, and not of its request", async () => {
    const { network, worker, caller } = await strangers();
    track(caller.bus('x').request('asked'));
    await caller.bus('x').broadcastAndWait('told');
    caller.end.isDown = true;
    await network.pass(6_000);
    expect(worker.log).toEqual(['told']);
  });

  it('drains only after a request that it has claimed', async () => {
    const { network, worker, caller } = await strangers();
    const request = track(caller.bus('x').request('asked'));
    await read(worker.end);
    const drained = track(worker.drain());
    await network.settle();
    expect([request.value, drained.status]).toEqual([1, 'resolved']);
  });

  it('asks for no ruling once the two have met', async () => {
    const { network, medium, caller } = await strangers();
    await network.settle();
    medium.sent.length = 0;
    track(caller.bus('x').request());
    await network.settle();
    expect(medium.types).toEqual(['data', 'response']);
  });
});
