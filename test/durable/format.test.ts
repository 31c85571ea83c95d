import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { eventWriter, fieldsOf, idOf, readData, toHeaders } from '../../src/durable/format.js';
import { consumerName, deadSubject, eventSubject } from '../../src/durable/names.js';

const SEEDED = { seed: 1, numRuns: 1000 };
const PIECES = [
  '.',
  '*',
  '>',
  '%',
  '%20',
  '%2E',
  ' ',
  '\r\n',
  '\0',
  '"',
  '_',
  '-',
  'a',
  'A',
  'é',
  '😀',
  'Nats-',
];
const name = fc.string({ unit: fc.constantFrom(...PIECES), maxLength: 4 });
const write = eventWriter('shop', 'order.paid');

describe('any-name-works', () => {
  it('gives each group and key a valid subject and a consumer of its own', async () => {
    const pairs = new Map(
      fc.sample(fc.tuple(name, name), SEEDED).map((pair) => [JSON.stringify(pair), pair]),
    );
    const subjects = [...pairs.values()].map(([group, key]) => deadSubject('shop', group, key));
    const consumers = await Promise.all([...pairs.values()].map(([group, key]) => consumerName(group, key)));
    expect(new Set(subjects).size).toBe(pairs.size);
    expect(new Set(consumers.map((each) => each.toLowerCase())).size).toBe(pairs.size);
    expect(subjects.filter((each) => !/^[^\s.*>]+(\.[^\s.*>]+)+$/.test(each))).toEqual([]);
    expect(consumers.filter((each) => !/^[\w-]{1,82}$/.test(each))).toEqual([]);
  });

  it('leaves an ordinary key as it is', () => {
    expect(eventSubject('shop', 'order:v2/größe.paid')).toBe('shop.events.order:v2/größe.paid');
  });

  it('gets any id back from the headers', () => {
    const property = fc.property(name.filter(Boolean), (id) => {
      const { fields } = write(id, 1);
      expect(fields['ce-id']).not.toContain('Nats-');
      expect(
        idOf(
          fieldsOf(() => toHeaders(fields)),
          'shop',
          1,
        ),
      ).toBe(id);
    });
    fc.assert(property, SEEDED);
  });
});

describe("an event's body", () => {
  const isJson = (data) => write('id', data).fields['content-type'] === 'application/json';
  const cycle = { name: 'loop' };
  cycle.self = cycle;

  it('gives back any value', () => {
    const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withSparseArray: true };
    const values = fc.anything({ ...kinds, key: fc.constantFrom('a', 'b', '', 'toJSON', 'constructor') });
    fc.assert(
      fc.property(values, (data) => {
        expect(readData(write('id', data))).toEqual(data);
      }),
      SEEDED,
    );
    expect(readData(write('id', cycle))).toEqual(cycle);
  });

  it('is plain JSON unless JSON would change the value', () => {
    const shared = { a: 1 };
    const plain = [null, '\ud800', [shared, shared], Object.create(null), JSON.parse('{"__proto__":1}')];
    expect(plain.filter((data) => !isJson(data))).toEqual([]);
    expect([undefined, NaN, -0, 1n, new Date(0), { a: undefined }, Array(1), cycle].filter(isJson)).toEqual(
      [],
    );
  });

  it("holds only a small Buffer's own bytes, and not the pool that it is part of", () => {
    const event = write('id', Buffer.from('hi'));
    expect([...readData(event)]).toEqual([104, 105]);
    expect(event.body.length).toBeLessThan(100);
  });
});
