import { isDeepStrictEqual, types } from 'node:util';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { pack, unpack } from '../../src/bridge/wire/body.js';
import { packAsText } from '../../src/bridge/wire/body-text.js';
import { FrameWriter, readText } from '../../src/bridge/wire/frame-text.js';
import { QuickListenerTimeoutError } from '../../src/index.js';
import { Network, pair } from './network.js';

const WAYS = {
  'a port': (value) => unpack(structuredClone(pack(value).body)),
  text(value) {
    const messages = [];
    const keep = (message) => messages.push(message);
    const writer = new FrameWriter('near', {
      limit: () => Infinity,
      write: (text) => readText(() => text, keep, keep),
    });
    writer.add({ type: 'failed', id: 1, body: packAsText(value).body });
    writer.flush();
    return unpack(messages[0].body);
  },
};

class Point {
  x = 1;
  get doubled() {
    return this.x * 2;
  }
}

const holed = Object.assign([], { 0: 'a', 2: 'c', length: 5 });

const VALUES = {
  primitives: [undefined, null, true, -0, NaN, -Infinity, 2n ** 70n, '', '\ud800 lone', '</script>\u2028'],
  collections: new Map([[{ key: 1 }, new Set([1n, [new Date(0)]])]]),
  pattern: /a.b/giu,
  bytes: [new Uint8Array([1, 2]), new Float64Array([0.5]), new BigInt64Array([-1n]), new ArrayBuffer(3)],
  view: new DataView(new Uint8Array([1, 2, 3]).buffer),
  boxes: [Object(1), Object('s'), Object(false), Object(1n)],
  holes: holed,
  instance: new Point(),
  'object with no prototype': Object.assign(Object.create(null), { a: 1 }),
  'own __proto__': JSON.parse('{"__proto__":{"polluted":true}}'),
  'look-alike of an error record': { class: 'Error', name: 'Error', message: '', fields: {}, hidden: {} },
  toJSON: { toJSON: 'not a method' },
};

describe('values-are-cloned', () => {
  describe.each(Object.entries(WAYS))('over %s', (_way, carry) => {
    it.each(Object.entries(VALUES))('carries %s as structured clone does', (_name, value) => {
      expect(isDeepStrictEqual(carry(value), structuredClone(value))).toBe(true);
    });

    it('carries any generated value as structured clone does', () => {
      const anything = fc.anything({
        key: fc.string().filter((key) => key !== '__proto__'),
        withBigInt: true,
        withBoxedValues: true,
        withMap: true,
        withSet: true,
        withNullPrototype: true,
        withSparseArray: true,
        withTypedArray: true,
        withUnicodeString: true,
      });
      fc.assert(
        fc.property(anything, (value) => isDeepStrictEqual(carry(value), structuredClone(value))),
        { numRuns: 500 },
      );
    });

    it('keeps cycles and shared parts', () => {
      const part = { date: new Date(NaN) };
      const value = { twice: [part, part], map: new Map(), set: new Set() };
      value.map.set(value, value.set.add(value));
      const copy = carry(value);
      expect(copy.twice[0]).toBe(copy.twice[1]);
      expect(copy.twice[0].date.getTime()).toBeNaN();
      expect(copy.map.get(copy).has(copy)).toBe(true);
    });

    it("carries a Buffer's own bytes and not its pool", () => {
      const copy = carry(Buffer.from('abc'));
      expect(copy).toStrictEqual(new Uint8Array([97, 98, 99]));
      expect(copy.buffer.byteLength).toBe(3);
    });
  });

  it('copies a payload in the broadcast call, and leaves it untouched for local listeners', async () => {
    const network = new Network();
    const medium = network.medium(true);
    const a = network.join(network.node(), medium);
    const payload = { list: [1], date: new Date(1), bytes: new Uint8Array([1]) };
    const before = structuredClone(payload);
    a.bus('x').listen((data) => void a.log.push(data));
    a.bus('x').broadcast(payload);
    payload.list.push(2);
    payload.date.setTime(2);
    payload.bytes[0] = 2;
    await network.settle();
    const arrived = network.join(network.node(), medium).bus('x').waitForNewData();
    await network.settle();
    expect(await arrived).toEqual(before);
    expect(a.log[0]).toBe(payload);
  });

  it('copies a response in the respond call', async () => {
    const { network, a, b } = await pair();
    b.bus('x').listen((list, respond) => {
      respond(list);
      list.push('later');
    });
    const request = a.bus('x').request([]);
    await network.settle();
    expect(await request).toEqual([]);
  });
});

describe('errors-keep-their-fields', () => {
  describe.each(Object.entries(WAYS))('over %s', (_way, carry) => {
    it('keeps name, message, stack, cause and own fields, at any depth', () => {
      class PaymentError extends RangeError {
        override name = 'PaymentError';
        details = new Map([['amount', 5n]]);
      }
      const cause = Object.assign(new Error('socket', { cause: 0 }), { code: 'EPIPE' });
      const error = new PaymentError('declined', { cause });
      const [copy] = carry({ failures: new Set([error]) }).failures;
      expect(types.isNativeError(copy) && copy instanceof RangeError).toBe(true);
      expect({ ...copy }).toEqual({ name: 'PaymentError', details: error.details });
      expect([copy.message, copy.stack]).toEqual(['declined', error.stack]);
      expect(copy.cause).toBeInstanceOf(Error);
      expect([copy.cause.message, copy.cause.code, copy.cause.cause]).toEqual(['socket', 'EPIPE', 0]);
    });

    it('leaves out of an error what cannot be cloned', () => {
      class Socket {
        secret = 'key';
        onData = () => {};
      }
      const socket = new Socket();
      const error = Object.assign(
        new Error('broken', { cause: Object.assign(new Error('deep'), { undo() {} }) }),
        {
          retry() {},
          tag: Symbol('tag'),
          pending: Promise.resolve(),
          details: { code: 7, format() {}, steps: [1, () => {}, 3], socket },
          socket,
          at: new Date(0),
        },
      );
      Object.defineProperty(error, 'trap', { enumerable: true, get: () => JSON.parse('{') });
      const copy = carry(error);
      expect({ ...copy }).toStrictEqual({ details: { code: 7, steps: [1, undefined, 3] }, at: new Date(0) });
      expect([copy.message, copy.cause.message, { ...copy.cause }]).toEqual(['broken', 'deep', {}]);
      expect(carry(Object.assign(new Error('kept'), { file: new Blob([]) })).message).toBe('kept');
      expect(() => carry([error, { run() {} }])).toThrow('It holds a function');
    });

    it('keeps a cycle through an error', () => {
      const error = new Error('loop');
      error.cause = { error };
      const copy = carry(error);
      expect(copy.cause.error).toBe(copy);
    });

    it.each([
      [new AggregateError([new TypeError('one')], 'many'), AggregateError],
      [new DOMException('stopped', 'AbortError'), DOMException],
      [new QuickListenerTimeoutError('late'), QuickListenerTimeoutError],
      [runInNewContext('new SyntaxError("other realm")'), SyntaxError],
    ])('keeps the class of %s', (error, Class) => {
      const copy = carry(error);
      expect(copy).toBeInstanceOf(Class);
      expect([copy.name, copy.message, copy.errors]).toEqual([error.name, error.message, error.errors]);
    });
  });

  it('makes a plain Error for a class that it does not know', () => {
    const record = { class: 'Function', name: 'Function', message: 'return 1', fields: {}, hidden: {} };
    expect(Object.getPrototypeOf(unpack([record, record]))).toBe(Error.prototype);
  });
});
