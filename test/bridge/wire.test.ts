import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { packAsText } from '../../src/bridge/wire/body-text.js';
import { FrameWriter, readText } from '../../src/bridge/wire/frame-text.js';
import { readFrame } from '../../src/bridge/wire/frame.js';
import { Subjects } from '../../src/bridge/transports/nats-subjects.js';
import { range, throwing, track } from '../harness.js';
import { group, hand } from './network.js';
// Released versions write these. They are never edited: a change of format gets a new version and new samples.
import samples from './wire-samples.json';
import additions from './wire-additions.json';
import laterAdditions from './wire-additions-2.json';

const { messages, replies } = samples;

function richValue() {
  const map = new Map([['a', new Set([1n])]]);
  const value = { map, at: new Date(0), bytes: new Uint8Array([1, 2]), nothing: undefined, self: undefined };
  return Object.assign(value, { self: value });
}

const sampleError = () =>
  Object.assign(new RangeError('too far', { cause: 'wind' }), { code: 7, stack: 'at sample' });

/** What has been added since the samples, and what their readers ignore. */
const LATER_FIELDS =
  /,"(revision|seq|roll|lastId)":\d+|,"idle":true|,"why":"\w+"|,"sent":\[.*?\](?=[,}](?!\[|\d))/g;

/** One bus that stands in for the link of this name in the samples. */
async function actAs(name) {
  const { network, medium, a } = await group({ keys: ['x'], shareDone: true });
  const { from } = JSON.parse(medium.sent[0]);
  return {
    ...a,
    network,
    give: (text) => hand(a.end, text.replace(`"to":"${name}"`, `"to":"${from}"`)),
    written: () =>
      medium.sent.map((text) =>
        text
          .replace(from, name)
          .replace(/(?<="origin":")\w+/, 'bus')
          .replace(LATER_FIELDS, ''),
      ),
  };
}

describe('wire-is-versioned', () => {
  it('writes the stored messages', async () => {
    const { bus, network, give, written, close } = await actAs('near');
    give(messages.hello.replace('near', 'far'));
    await bus('x').broadcastAndWait({ price: 42 });
    await bus('x').broadcast(richValue()).broadcast(sampleError()).done();
    track(bus('x').request('ask', { timeout: 100 }));
    await network.settle();
    give(replies.taken);
    await network.pass(100);
    bus('x').broadcast('first').broadcast(2n).broadcast(3);
    await close();
    expect(written()).toEqual(Object.values(messages));
  });

  it.each(Object.entries({ ...additions, ...laterAdditions }))(
    'reads %s, added since release 0.1.0, and writes it the same',
    (_name, text) => {
      const written = [];
      const writer = new FrameWriter('near', { write: (each) => written.push(each), limit: () => Infinity });
      const write = (message) => {
        const frame = readFrame(message);
        writer.add({ ...frame, body: frame.body && packAsText(frame.body[0]).body });
      };
      readText(
        () => text,
        write,
        (error) => written.push(error),
      );
      writer.flush();
      expect(written).toEqual([text]);
    },
  );

  it('reads the stored messages', async () => {
    const { bus, give, unhandled } = await actAs('far');
    const events = bus().events();
    Object.values(messages).forEach(give);
    const read = await Promise.all(range(8).map(() => events.next()));
    const [plain, rich, { error }, done, ...rest] = read.map(({ value }) => value);
    expect(rest.map(({ data }) => data)).toEqual(['ask', 'first', 2n, 3]);
    expect([plain.data, rich.data, done.type]).toStrictEqual([{ price: 42 }, richValue(), 'done']);
    expect(error).toStrictEqual(sampleError());
    expect([error.stack, error.cause, error.code, unhandled]).toEqual(['at sample', 'wind', 7, []]);
  });

  it.each([
    ['response', (_data, respond) => respond('answer')],
    ['taken', () => {}],
    ['unheard', null],
    ['failed', throwing('broken')],
  ])('writes the stored %s', async (name, listener) => {
    const { bus, network, give, written } = await actAs('far');
    bus('x').listen(listener);
    give(messages.request);
    await network.settle();
    // Its first listener makes the link say that it is no longer idle.
    const news = '{"quickListener":1,"from":"far","type":"welcome","keys":["x"],"epoch":0}';
    expect(written().slice(1)).toEqual([news, replies[name]]);
  });

  it.each([
    ['response', { status: 'resolved', value: 'answer' }],
    ['taken', { status: 'pending' }],
    ['unheard', { status: 'rejected', value: { name: 'QuickListenerNoListenerError' } }],
    ['failed', { status: 'rejected', value: 'broken' }],
  ])('reads the stored %s', async (name, outcome) => {
    const { bus, network, give } = await actAs('near');
    give(messages.hello.replace('near', 'far'));
    const request = track(bus('x').broadcast().broadcast().broadcast().broadcast().request('ask'));
    await network.settle();
    give(replies[name]);
    await network.pass(500);
    expect(request).toMatchObject(outcome);
  });

  it('keeps each text of a run within the limit, and runs apart by audience', () => {
    const frame = fc.record({
      keys: fc.constantFrom(null, ['a'], ['b'], ['a', 'b']),
      data: fc.string({ unit: 'binary' }),
    });
    fc.assert(
      fc.property(
        fc.array(frame, { maxLength: 100, size: 'max' }),
        fc.integer({ min: 250, max: 2_000 }),
        (frames, limit) => {
          const read = [];
          const write = (text, first) => {
            read.push(Buffer.byteLength(text) <= limit || 'too long');
            const keep = ({ keys, body }) => read.push({ keys, data: body[0], sentTo: first.keys });
            readText(() => text, keep, keep);
          };
          const writer = new FrameWriter('near', { limit: () => limit, write });
          for (const [id, { keys, data }] of frames.entries()) {
            writer.add({ type: 'data', origin: 'bus', keys, id, originId: id, body: packAsText(data).body });
          }
          writer.flush();
          expect(read.filter((item) => item !== true)).toEqual(
            frames.map((each) => ({ ...each, sentTo: each.keys })),
          );
        },
      ),
    );
  });

  it('reads the rest of a run that has a malformed part', () => {
    const [read, faults] = [[], []];
    readText(
      () => messages.run.replace('BigInt', 'Unknown'),
      ({ id }) => read.push(id),
      (fault) => faults.push(fault),
    );
    expect([read, faults.length]).toEqual([[6, 8], 1]);
  });

  const subjects = new Subjects('app');
  const subjectOf = (key) => subjects.ofMessage({ origin: 'bus', keys: [key] })[0];

  it('uses the stored NATS subjects', () => {
    for (const [key, subject] of Object.entries(samples.subjects)) expect(subjectOf(key)).toBe(subject);
    expect(subjectOf('k'.repeat(201))).toBe(samples.subjectOf201Letters);
    expect([subjects.all, subjects.ofPeer('near'), ...subjects.toHear(null)]).toEqual([
      'app._all',
      'app._peer.near',
      'app._key.*',
    ]);
  });

  it('makes one short, plain token of any key, and different tokens of different short keys', () => {
    const key = (maxLength) => fc.string({ unit: 'binary', maxLength, size: 'max' });
    fc.assert(fc.property(key(500), (any) => /^app\._key\.[\w-]{1,200}$/.test(subjectOf(any))));
    fc.assert(
      fc.property(key(4), key(4), (one, two) => (subjectOf(one) === subjectOf(two)) === (one === two)),
    );
  });
});
