import { describe, expect, it } from 'vitest';
import { holdUntil } from '../../src/recipes/index.js';
import { deferred, settle, track } from '../harness.js';
import { buses, disconnect, Network, reconnect, star } from './network.js';

describe.each([
  ['times out', ({ network }) => network.pass(100)],
  ['aborts', ({ network, controller }) => (controller.abort(), network.settle())],
])('no-work-for-nobody, when the caller %s', (_name, leave) => {
  /** Makes a request whose caller will leave, and one whose caller stays. */
  function ask({ bus }) {
    const controller = new AbortController();
    track(bus('x').request('left', { timeout: 100, signal: controller.signal }));
    return { controller, stayed: track(bus('x').request('stayed')) };
  }
  const logging = (log) => (data, respond) => respond(log.push(data));

  it('takes the request out of the backlog of a busy listener beyond a relay', async () => {
    const { network, left, right } = await star();
    const work = deferred();
    const busy = (data, respond) => work.promise.then(() => respond(right.log.push(data)));
    right.bus('x').listen(busy, { concurrency: 1 });
    left.bus('x').broadcast('first');
    const { controller, stayed } = ask(left);
    await network.settle();
    expect(right.bus.stats().backlog).toBe(2);
    await leave({ network, controller });
    expect(right.bus.stats().backlog).toBe(1);
    work.resolve();
    await network.settle();
    expect([right.log, stayed.value]).toEqual([['first', 'stayed'], 2]);
  });

  it.each(['caller', 'listener'])("takes it out of a policy on the %s's bus", async (side) => {
    const options = [{ policies: { x: [holdUntil('go')] } }, {}, {}];
    const { network, a, b } = await buses(...(side === 'caller' ? options : [{}, ...options]));
    b.bus('x').listen(logging(b.log));
    const { controller } = ask(a);
    await network.settle();
    await leave({ network, controller });
    (side === 'caller' ? a : b).bus.send('x', 'go');
    await network.settle();
    expect([b.log, b.unhandled]).toEqual([['stayed'], []]);
  });

  it("takes it out of a paused listener's backlog, although it left before the far side had read it", async () => {
    const { network, a, b } = await buses({}, {});
    const paused = b.bus('x').listen(logging(b.log)).pause();
    b.end.isBlocked = true;
    const { controller } = ask(a);
    await settle();
    await leave({ network, controller });
    b.end.isBlocked = false;
    await network.settle();
    paused.resume();
    await network.settle();
    expect(b.log).toEqual(['stayed']);
  });

  it('does not send it from a link that was not ready', async () => {
    const network = new Network();
    const medium = network.medium(true);
    const { controller } = ask(network.join(network.node(), medium));
    await settle();
    await leave({ network, controller });
    const { bus, log } = network.join(network.node(), medium);
    bus('x').listen(logging(log));
    await network.settle();
    expect(log).toEqual(['stayed']);
  });

  it('does not hand it to a peer that is late from an outage', async () => {
    const { network, a, b } = await buses({}, {}, {});
    b.bus('x').listen(logging(b.log));
    await network.settle();
    [a.end, b.end].forEach(disconnect);
    reconnect(a.end);
    const { controller } = ask(a);
    await network.settle();
    await leave({ network, controller });
    reconnect(b.end);
    await network.settle();
    expect([b.log, b.unhandled]).toEqual([['stayed'], []]);
  });
});

describe('no-work-for-nobody', () => {
  it('does not send a request that was aborted in the tick of its call', async () => {
    const { network, a, b } = await buses({}, {});
    const controller = new AbortController();
    b.bus('x').listen(b.note('x'));
    track(a.bus('x').request(1, { signal: controller.signal }));
    controller.abort();
    await network.settle();
    expect(b.log).toEqual([]);
  });
});
