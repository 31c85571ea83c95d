import { describe, expect, test } from 'vitest';
import { previewText } from '../../src/inspect/preview-text.js';
import { preview } from '../../src/inspect/preview.js';
import { range, throwing } from '../harness.js';

const text = (value, redact = false) => previewText(preview(value, undefined, redact));

describe('a preview', () => {
  const shared = { a: 1 };
  const cycle = { self: undefined };
  cycle.self = cycle;
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();

  test.each(
    [
      [{ id: 1, 'a b': [true, null, 'x'] }, '{ id: 1, "a b": [true, null, "x"] }'],
      [[undefined, NaN, -Infinity, 10n, Symbol('s')], '[undefined, NaN, -Infinity, 10n, Symbol(s)]'],
      [cycle, '{ self: [circular] }'],
      [[shared, shared], '[{ a: 1 }, { a: 1 }]'],
      [new Map([[1, new Set(['a'])]]), 'Map(1) { items: [[1, Set(1) { items: ["a"] }]] }'],
      [new RangeError('far', { cause: 4 }), 'RangeError: far { cause: 4 }'],
      [new DOMException('stop', 'AbortError'), 'AbortError: stop'],
      [[new Date(0), new Date(NaN), /a/g], '[Date(1970-01-01T00:00:00.000Z), Date(invalid), RegExp(/a/g)]'],
      [[Uint8Array.of(7), new ArrayBuffer(9)], '[Uint8Array(1) { items: [7] }, ArrayBuffer(9)]'],
      [
        [
          new (class Order {
            id = 1;
          })(),
          function pay() {},
        ],
        '[Order { id: 1 }, [function pay]]',
      ],
      [JSON.parse('{ "@": "x", "__proto__": 1 }'), '{ "@": "x", __proto__: 1 }'],
      [[revoked.proxy, Object.create(null)], '[[unreadable], {}]'],
      [2n ** 1_000_000n, '[a BigInt of over 100 digits]'],
    ].map(([value, expected]) => ({ value, expected })),
  )('reads $expected', ({ value, expected }) => {
    expect(text(value)).toBe(expected);
  });

  test('runs no getter and no toJSON', () => {
    let calls = 0;
    const value = {
      get risky() {
        calls++;
        throw new Error('no');
      },
      toJSON: () => calls++,
    };
    expect(text(value)).toBe('{ risky: [getter], toJSON: [function toJSON] }');
    expect(calls).toBe(0);
  });

  test('of a huge value is small, and says what it left out', () => {
    const long = 'x'.repeat(10_000_000);
    const tree = (depth) => (depth === 0 ? long : Array(1000).fill(tree(depth - 1)));
    const wide = Object.fromEntries(range(5000).map((index) => [`field${index}`, index]));
    for (const value of [
      long,
      { [long]: long },
      new Error(long),
      Object(long),
      tree(4),
      tree(9),
      wide,
      Buffer.alloc(1e7),
    ]) {
      expect(text(value).length).toBeLessThan(2500);
    }
    expect(text(long)).toContain('(10000000 characters)');
    expect(text(range(100))).toContain('… 70 more');
    expect(text(wide)).toContain('… 4970 more');
  });

  test('is what redact returns, and hidden if redact fails or is async', () => {
    expect(text({ card: '4242', item: 'pot' }, ({ item }) => ({ item }))).toBe('{ item: "pot" }');
    for (const redact of [true, throwing(new Error('no')), () => Promise.reject(new Error('no'))]) {
      expect(text('secret', redact)).toBe('[redacted]');
    }
  });
});
