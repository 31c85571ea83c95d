import { describe, expect, it } from 'vitest';
import { deferred, settle } from '../../harness.js';
import { setUpGate } from './traffic-charts.js';

const FAILURE = new Error('failure');

/** A gate whose listener takes as long as the promise that it is sent, with one call under way. */
async function setUpSlow(options) {
  const scene = setUpGate(options);
  const early = deferred();
  scene
    .bus('a')
    .listen(({ promise }) => promise)
    .broadcast(early);
  await settle();
  return { ...scene, early };
}

describe('late-outcomes', () => {
  it.each(['resolve', 'reject'])('does not let a call from before a stop %s as a later one', async (end) => {
    const { bus, early, seen, traffic } = await setUpSlow();
    const probe = deferred();
    bus.send('a', 'stop');
    bus.send('a', 'go');
    bus('a').broadcast(probe);
    await settle();
    early[end](FAILURE);
    await settle();
    expect(seen()).toEqual(['delivered', 'delivered']);
    probe.resolve();
    await settle();
    expect(traffic.slice(2)).toMatchObject([{ type: 'bus.success', id: traffic[1].id }]);
  });

  it('still reports such a failure as unhandled', async () => {
    const { bus, early, unhandled } = await setUpSlow();
    bus.send('a', 'stop');
    bus.send('a', 'go');
    early.reject(FAILURE);
    await settle();
    expect(unhandled).toEqual([FAILURE]);
  });

  it('sends an outcome to a key that has stopped and not started again', async () => {
    const { bus, early, seen } = await setUpSlow();
    bus.send('a', 'stop');
    early.reject(FAILURE);
    await settle();
    expect(seen()).toEqual(['delivered', 'failure']);
  });

  it('sends an outcome to a key that has changed state and delivered throughout', async () => {
    const { bus, early, seen } = await setUpSlow({ active: { touch: { target: 'active', reenter: true } } });
    bus.send('a', 'touch');
    early.resolve();
    await settle();
    expect(seen()).toEqual(['delivered', 'success']);
  });

  it("does not send it to the key's next life", async () => {
    const { bus, early, seen } = await setUpSlow();
    await bus('a').done();
    bus('a').listen(null);
    early.reject(FAILURE);
    await settle();
    expect(seen()).toEqual(['delivered']);
  });

  it('does not keep isSettled waiting for an outcome that will not be sent', async () => {
    const { bus } = await setUpSlow({ active: { 'bus.success': { guard: 'isSettled', target: 'stopped' } } });
    bus.send('a', 'stop');
    bus.send('a', 'go');
    await bus('a').broadcastAndWait({});
    await settle();
    expect(bus.state('a')).toBe('stopped');
  });
});
