import { type as arkType } from 'arktype';
import * as valibot from 'valibot';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { QuickListenerTypeError } from '../../../src/index.js';
import { collect, settle, setUp, throwing } from '../../harness.js';

async function delivered(options, ...payloads) {
  const { bus, log, unhandled } = setUp();
  const handle = bus('a').listen((data) => void log.push(data), options);
  for (const payload of payloads) handle.broadcast(payload);
  await settle();
  return [...log, ...unhandled];
}

describe('type-mismatch-gives-null', () => {
  const symbol = Symbol('s');

  it.each([
    [String, '', 1],
    [Number, 0, '0'],
    [Boolean, false, 0],
    [BigInt, 1n, 1],
    [Symbol, symbol, 's'],
    [Date, new Date(0), {}],
    [Array, [], {}],
  ])('checks %o', async (type, good, bad) => {
    expect(await delivered({ type }, good, bad, undefined)).toEqual([good, null, null]);
  });

  it.each([
    ['zod', z.string().transform((text) => text.length)],
    [
      'valibot',
      valibot.pipe(
        valibot.string(),
        valibot.transform((text) => text.length),
      ),
    ],
    ['arktype', arkType('string').pipe((text) => text.length)],
  ])("delivers the output of %s's schema", async (_name, type) => {
    expect(await delivered({ type }, 'abc', 1)).toEqual([3, null]);
  });

  it('runs type, then guard, then where on the checked value', async () => {
    const seen = [];
    const where = (data, event) => seen.push([data, event.data]) && data !== 4;
    const options = { type: z.string().transform(Number), guard: (data) => data % 2 === 0, where };
    expect(await delivered(options, '2', '3', '4', 6)).toEqual([2, null, null]);
    expect(seen).toEqual([
      [2, '2'],
      [null, '3'],
      [4, '4'],
      [null, 6],
    ]);
  });

  it('gives waits and streams null too', async () => {
    const { bus } = setUp();
    const wait = bus('a').waitForNewData({ type: Number });
    const stream = bus('a').stream({
      guard: (data) => data === 1,
      where: (_data, event) => event.data !== 2,
    });
    await bus('a').broadcast('x').broadcast(1).broadcast(2).done();
    expect([await wait, await collect(stream)]).toEqual([null, [null, 1]]);
  });

  it.each([
    ['type', z.string().refine(() => Promise.resolve(true))],
    ['guard', () => Promise.resolve(false)],
    ['where', () => Promise.reject(new Error('must not go unhandled'))],
  ])('fails a %s that turns out to be async, and passes nothing', async (option, check) => {
    const outcome = await delivered({ [option]: check }, 'x');
    expect(outcome).toEqual([expect.any(QuickListenerTypeError)]);
    expect(outcome[0].message).toBe(
      `The result of ${option} on key "a" must be synchronous, but received a promise.`,
    );
  });

  it('reports a check that throws as a failure, not as a mismatch', async () => {
    expect(await delivered({ guard: throwing('broken') }, 1)).toEqual(['broken']);
  });
});
