import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import {
  createBus,
  QuickListenerData,
  QuickListenerSchemaError,
  QuickListenerTypeError,
} from '../../../src/index.js';
import { EMPTY, settle, setUp, thrownBy } from '../../harness.js';

/** In each library: an order whose `count` is 1 by default, and a number. */
const LIBRARIES = [
  ['zod', z.object({ item: z.object({ id: z.string() }), count: z.number().default(1) }), z.number()],
  ['valibot', v.object({ item: v.object({ id: v.string() }), count: v.optional(v.number(), 1) }), v.number()],
  ['arktype', type({ item: { id: 'string' }, count: 'number = 1' }), type('number')],
];
const GOOD = { item: { id: 'teapot' } };
const BAD = { item: { id: 7 }, count: 'two' };

/** A schema that passes everything, and counts its calls. */
function counting() {
  const validate = vi.fn((value) => ({ value }));
  return { validate, '~standard': { validate } };
}

describe('schemas-guard-the-door', () => {
  describe.each(LIBRARIES)('with %s', (_library, Order, Price) => {
    const setUpShop = () => setUp({ schemas: { order: Order, quote: { data: Order, response: Price } } });

    it("gives every kind of receiver the schema's output", async () => {
      const { bus } = setUpShop();
      const seen = [];
      for (const handle of [bus('order'), bus(), bus.matching('*')]) handle.listen((data) => seen.push(data));
      const [stream, wait] = [bus('order').stream(), bus('order').waitForNewData()];
      bus('order').retain().broadcast(GOOD);
      seen.push(await wait, (await stream.next()).value, bus('order').latest());
      expect(seen).toEqual(Array(6).fill({ ...GOOD, count: 1 }));
    });

    it("throws from broadcast, with the key and the library's issues", () => {
      const error = thrownBy(() => setUpShop().bus('order').broadcast(BAD));
      expect(error).toBeInstanceOf(QuickListenerSchemaError);
      expect(error.key).toBe('order');
      const messagesOf = (issues) => Array.from(issues, ({ message }) => message);
      expect(messagesOf(error.issues)).toEqual(messagesOf(Order['~standard'].validate(BAD).issues));
      expect(error.message).toMatch(
        /^The data on key "order" does not fit its schema: (item\.id|count): .* \(and 1 more\)\.$/,
      );
    });

    it.each(['broadcastAndWait', 'request', 'requestAll', 'addStream'])(
      'rejects %s, reaches nobody and leaves nothing',
      async (method) => {
        const { bus, log, note, unhandled, unheard } = setUpShop();
        const everything = bus().listen(note('data'), { onError: note('error') });
        const call = bus('order')[method](method === 'addStream' ? [BAD, GOOD] : BAD);
        await expect(call).rejects.toBeInstanceOf(QuickListenerSchemaError);
        await settle();
        everything.dispose();
        expect([log, unhandled, unheard, { ...bus.stats(), keys: 0 }]).toEqual([[], [], [], EMPTY]);
      },
    );

    it.each([
      ['at once', (value) => value],
      ['as a promise', (value) => Promise.resolve(value)],
    ])('checks a response that is given %s', async (_when, wrap) => {
      const { bus } = setUpShop();
      bus('quote').listen(({ count }, respond) => respond(wrap(count === 1 ? 5 : 'dear')));
      const two = { ...GOOD, count: 2 };
      expect([await bus('quote').request(GOOD), await bus('quote').requestAll(GOOD)]).toEqual([5, [5]]);
      const refusal = {
        name: 'QuickListenerSchemaError',
        key: 'quote',
        message: expect.stringMatching(/^The response on/),
      };
      await expect(bus('quote').request(two)).rejects.toMatchObject(refusal);
      await expect(bus('quote').requestAll(two)).rejects.toMatchObject({
        errors: [expect.objectContaining(refusal)],
      });
    });
  });

  it('checks once, however many receive it and whenever they do', async () => {
    const [data, response] = [counting(), counting()];
    const { bus } = setUp({ schemas: { a: { data, response } } });
    const paused = bus('a')
      .retain()
      .pause()
      .listen(() => {});
    await bus('a')
      .broadcast(1)
      .listen(() => {}, { replay: true })
      .waitForNewData({ replay: true });
    paused.resume();
    bus('a').listen((_data, respond) => respond(3));
    expect(await bus('a').requestAll(2)).toEqual([3]);
    expect([data.validate.mock.calls, response.validate.mock.calls]).toEqual([[[1], [2]], [[3]]]);
  });

  it('lets errors, done events and other keys pass, and checks an error that is sent as data', async () => {
    const { bus, log, note } = setUp({ schemas: { a: z.number(), failure: z.instanceof(Error) } });
    bus(['a', 'failure', 'constructor']).listen(note('data'), {
      onError: note('error'),
      onDone: note('done'),
    });
    expect(() => bus('a').broadcast(QuickListenerData(new Error('x')))).toThrow(QuickListenerSchemaError);
    bus('failure').broadcast(QuickListenerData(new Error('x')));
    bus('constructor').broadcast('anything');
    await bus('a').broadcast(new Error('y')).broadcastAndWait(QuickListenerData.done());
    expect(log).toEqual(['data:Error: x', 'data:anything', 'error:Error: y', 'done']);
  });

  it('holds data on several keys, or on all, to each schema, and keeps every field that one of them knows', () => {
    const users = (shape) => z.object({ users: z.array(z.object(shape)) });
    const { bus } = setUp({ schemas: { a: users({ id: z.number() }), b: users({ name: z.string() }) } });
    const seen = [];
    bus('a').listen((data) => seen.push(data));
    for (const handle of [bus(['a', 'b']), bus()]) {
      expect(thrownBy(() => handle.broadcast({ users: [{ id: 1 }] })).key).toBe('b');
      handle.broadcast({ users: [{ id: 1, name: 'Ada', unknown: true }] });
    }
    bus.flush();
    expect(seen).toEqual(Array(2).fill({ users: [{ id: 1, name: 'Ada' }] }));
  });

  it("leaves a listener's own type to give null", async () => {
    const { bus, log, note } = setUp({ schemas: { a: z.number() } });
    await bus('a').listen(note('a'), { type: z.number().positive() }).broadcastAndWait(-1);
    expect(log).toEqual(['a:null']);
  });

  it('refuses an async schema at createBus if it says so, and else at the first call', () => {
    const declared = v.pipeAsync(
      v.string(),
      v.checkAsync(async () => true),
    );
    expect(() => createBus({ schemas: { a: declared } })).toThrow(
      /schemas\["a"\] must be a synchronous.*an async schema/,
    );
    const bus = createBus({ schemas: { a: z.string().refine(async () => true) } });
    const error = thrownBy(() => bus('a').broadcast('text'));
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    expect(error.message).toMatch(/schema of the data on key "a" must be synchronous/);
  });

  it.each([
    ['a class', { a: String }, /must be a Standard Schema/],
    ['a bare shape', { a: { id: z.string() } }, /must be a Standard Schema/],
    ['a missing import', { a: undefined }, /must be a Standard Schema/],
    ['a pair with neither', { a: { data: undefined } }, /must be a Standard Schema/],
    ['a pair with no schema', { a: { response: 'number' } }, /The response schema in schemas\["a"\]/],
    ['a pattern', { 'order.*': z.string() }, /an exact name and not a pattern/],
    ['a list', [z.string()], /schemas must be/],
  ])('refuses %s', (_what, schemas, message) => {
    expect(() => createBus({ schemas })).toThrow(QuickListenerTypeError);
    expect(() => createBus({ schemas })).toThrow(message);
  });
});
