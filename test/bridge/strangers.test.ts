import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bridge, portTransport } from '../../src/bridge/index.js';
import { QuickListenerNoListenerError } from '../../src/index.js';
import { deferred, setUp, track } from '../harness.js';
import { group } from './network.js';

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

  it('keeps a blocked stranger on a BroadcastChannel from doing what was called unheard', async () => {
    const channels = [0, 1].map(() => new BroadcastChannel('strangers.test'));
    onTestFinished(() => channels.forEach((channel) => channel.close()));
    const [worker, caller] = [setUp(), setUp()];
    worker.bus('x').listen((data, respond) => respond(worker.log.push(data)));
    await bridge(worker.bus, portTransport(channels[0]), { keys: null }).ready;
    await bridge(caller.bus, portTransport(channels[1]), { keys: null }).ready;
    // No message is read until this function waits for more than microtasks.
    const unheard = caller.bus('x').request('too late');
    await caller.bus([]).broadcastAndWait();
    const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 900);
    onTestFinished(() => now.mockRestore());
    caller.clock.increment(900);
    await expect(unheard).rejects.toBeInstanceOf(QuickListenerNoListenerError);
    await caller.bus('x').request('in time');
    expect(worker.log).toEqual(['in time']);
  });
});
