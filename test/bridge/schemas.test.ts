import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { QuickListenerSchemaError } from '../../src/index.js';
import { track } from '../harness.js';
import { buses, star } from './network.js';

const Order = z.object({ id: z.number(), note: z.string().default('none') });
const CHECKED = { schemas: { x: Order } };
const FAILURE = { key: 'x', issues: [{ code: 'invalid_type', path: ['id'] }] };

describe('links-check-schemas', () => {
  it("gives listeners and the next link the schema's output", async () => {
    const { network, hub, left, right } = await star(CHECKED);
    for (const { bus, log } of [hub, right]) bus('x').listen((data) => void log.push(data));
    left.bus('x').broadcast({ id: 1, extra: true });
    await network.settle();
    expect([hub.log, right.log]).toEqual([[{ id: 1, note: 'none' }], hub.log]);
  });

  it('rejects a request at its caller, through a relay too, and reports it nowhere else', async () => {
    const { network, hub, left, right } = await star(CHECKED);
    const [beyond, medium] = [network.node(), network.medium(true)];
    for (const node of [left, beyond]) network.join(node, medium);
    right.bus('x').listen(right.note('x'));
    const requests = [left, beyond].map(({ bus }) => track(bus('x').request({ id: 'one' })));
    await network.settle();
    for (const { value } of requests) {
      expect(value).toBeInstanceOf(QuickListenerSchemaError);
      expect(value).toMatchObject(FAILURE);
    }
    expect([right.log, hub.unhandled, left.unhandled]).toEqual([[], [], []]);
  });

  it('fails a requestAll for the peer whose schema refuses it', async () => {
    const { network, a } = await buses({}, CHECKED);
    const all = track(a.bus('x').requestAll({ id: 'one' }));
    await network.settle();
    expect(all.value.errors).toMatchObject([FAILURE]);
  });

  it('reports any other arrival that fails, and goes on with no loss', async () => {
    const { network, a, b } = await buses({}, CHECKED, {});
    b.bus('x').listen(({ id }) => void b.log.push(id), { onError: b.note('error') });
    a.bus('x').broadcast({ id: 'one' });
    track(a.bus('x').broadcast({ id: 'two' }).waitForResponse());
    a.bus('x').broadcast(new RangeError('not checked')).broadcast({ id: 3 });
    await network.settle();
    const drained = track(b.drain());
    await network.settle();
    expect([b.log, drained.status]).toEqual([['error:RangeError: not checked', 3], 'resolved']);
    expect(b.unhandled).toMatchObject([FAILURE, FAILURE]);
  });

  it.each([
    ['caller', [{ schemas: { x: { response: Order } } }, {}]],
    ['listener', [{}, { schemas: { x: { response: Order } } }]],
  ])("checks responses against the schema on the %s's bus", async (_name, options) => {
    const { network, a, b } = await buses(...options);
    b.bus('x').listen((id, respond) => respond({ id }));
    const ask = (method) => [1, 'one'].map((id) => track(a.bus('x')[method](id)));
    const [[good, bad], [allGood, allBad]] = [ask('request'), ask('requestAll')];
    await network.settle();
    expect([good.value, allGood.value]).toEqual([{ id: 1, note: 'none' }, [good.value]]);
    expect([bad.value, ...allBad.value.errors]).toEqual(Array(2).fill(expect.any(QuickListenerSchemaError)));
  });
});
