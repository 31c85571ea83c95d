import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { QuickListenerClosedError, QuickListenerTypeError } from '../../../src/index.js';
import { holdUntil } from '../../../src/recipes/index.js';
import { collect, EMPTY, range, settle, setUp, track } from '../../harness.js';
import { PatternTree } from '../../../src/bus/support/patterns.js';

/** Those of these keys on which a pattern hears a broadcast. */
async function heardBy(pattern, keys, options) {
  const { bus, log } = setUp();
  bus.matching(pattern, options).listen((_data, _respond, { key }) => log.push(key));
  for (const key of keys) bus(key).broadcast();
  await bus.settled();
  return log;
}

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

describe('patterns', () => {
  const keys = ['', 'user', 'user.', 'user.in', 'user.in.web', 'users.in', 'admin.in', 'User.in'];

  it.each([
    ['user.*', ['user.', 'user.in']],
    ['user.**', ['user', 'user.', 'user.in', 'user.in.web']],
    ['*.in', ['user.in', 'users.in', 'admin.in', 'User.in']],
    ['user.**.web', ['user.in.web']],
    ['**.in.**', ['user.in', 'user.in.web', 'users.in', 'admin.in', 'User.in']],
    ['*', ['', 'user']],
    ['**', keys],
    ['user', ['user']],
    ['', ['']],
  ])('%j matches whole segments', async (pattern, matching) => {
    expect(await heardBy(pattern, keys)).toEqual(matching);
  });

  it.each([
    'us*',
    '***',
    'u?er',
    '[a-z]+',
    '(user|x)',
    '^user$',
    '\\w+',
    '{user,x}',
    '__proto__',
    'constructor',
  ])('takes %j literally', async (pattern) => {
    expect(await heardBy(pattern, ['user', 'toString', pattern])).toEqual([pattern]);
  });

  it.each([':', '/', '::', '|', '\\'])(
    'splits at the separator %j, and then not at dots',
    async (separator) => {
      const [one, two] = [`a${separator}b.c`, `a${separator}b${separator}c`];
      expect(await heardBy(`a${separator}*`, [one, two, 'a.b'], { separator })).toEqual([one]);
    },
  );

  it('agrees with a regular expression on generated patterns and keys', async () => {
    const joined = (...segments) =>
      fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 5 }).map((list) => list.join('.'));
    const someKeys = fc.array(joined('a', 'b', '', '*'), { size: 'max', maxLength: 20 });
    const agrees = fc.asyncProperty(joined('a', 'b', '', '*', '**'), someKeys, async (pattern, given) => {
      const parts = pattern
        .split('.')
        .map((part) => ({ '*': '[^.]*\\.', '**': '([^.]*\\.)*' })[part] ?? `${part}\\.`);
      const expression = new RegExp(`^${parts.join('')}$`);
      expect(await heardBy(pattern, given)).toEqual(given.filter((key) => expression.test(`${key}.`)));
    });
    await fc.assert(agrees, { seed: 1, numRuns: 300 });
  });

  // A matcher that backtracks would try more than 10¹⁷ ways for each of the first two, and never return.
  it.each([
    ['many ** between literals', `${'**.a.'.repeat(30)}b`, `${'a.'.repeat(200)}b`],
    ['a run of **', `${'**.'.repeat(100)}b`, `${'a.'.repeat(200)}b`],
    ['a very long key', '**.*.b', `${'a.'.repeat(100_000)}b`],
    ['a very long pattern', `${'*.'.repeat(20_000)}b`, `${'a.'.repeat(20_000)}b`],
    ['a very long run of **', `${'**.'.repeat(20_000)}b`, 'a.b'],
  ])('comes to an answer with %s', async (_name, pattern, key) => {
    expect(await heardBy(pattern, [`${key}c`, key])).toEqual([key]);
  });

  it('hears a broadcast once, on the first key that matches, and hears the null key', async () => {
    const { bus, log } = setUp();
    bus.matching('**.a.**').listen((_data, _respond, { key }) => log.push(key));
    bus(['x', 'a.a.a', 'a']).broadcast();
    await bus().broadcastAndWait();
    expect(log).toEqual(['a.a.a', null]);
  });

  it('leaves bus("user.*") an ordinary key', async () => {
    const { bus, log, note } = setUp();
    bus('user.*').listen(note('star'));
    bus('user.in').listen(note('in')).broadcast(1);
    await bus('user.*').broadcastAndWait(2);
    expect(log).toEqual(['in:1', 'star:2']);
  });

  it('only receives, and makes no key', () => {
    const { bus } = setUp();
    const handle = bus.matching('user.*').listen(() => {});
    const senders = ['broadcast', 'broadcastAndWait', 'request', 'requestAll', 'addStream', 'done'];
    expect(senders.filter((name) => name in handle)).toEqual([]);
    expect([handle.pattern, handle.separator, handle.keys]).toEqual(['user.*', '.', null]);
    expect(bus.stats()).toEqual({ ...EMPTY, listeners: 1 });
  });

  it('answers requests, and waits for data and responses on its keys alone', async () => {
    const { bus } = setUp();
    const users = bus.matching('user.*').listen((data, respond) => respond(data * 2));
    const [data, response] = [users.waitForNewData(), users.waitForResponse()];
    await bus('other')
      .listen((_data, respond) => respond('no'))
      .request(1);
    expect(await bus('user.get').request(2)).toBe(4);
    expect([await data, await response]).toMatchObject([2, { data: 4, event: { key: 'user.get' } }]);
  });

  it("sees its keys' done events pass, and is closed only by a null-key done()", async () => {
    const { bus, log, note } = setUp();
    const users = bus.matching('user.*').listen(note('data'), { onDone: note('done') });
    const [events, wait] = [collect(users.events()), track(users.waitForResponse())];
    await bus('user.in').done();
    await bus('other').done();
    bus('user.in').broadcast(1);
    await bus().done();
    await settle();
    expect(log).toEqual(['data:1', 'done']);
    expect((await events).map(({ type, key }) => `${type} ${key}`)).toEqual([
      'done user.in',
      'data user.in',
      'done null',
    ]);
    expect(wait.value).toBeInstanceOf(QuickListenerClosedError);
  });

  it('pauses, and stops at once and at dispose()', async () => {
    const { bus, log, note } = setUp();
    const users = bus.matching('user.*').listen(note('once'), { once: true }).listen(note('all')).pause();
    bus('user.in').broadcast(1).broadcast(2);
    await bus.settled();
    expect(log).toEqual([]);
    users.resume();
    await bus.settled();
    users.dispose();
    await bus('user.in').broadcastAndWait(3);
    expect([log, bus.stats()]).toEqual([['once:1', 'all:1', 'all:2'], EMPTY]);
  });

  it('hears at once, and only once, what a chart holds', async () => {
    const { bus, log, note } = setUp({ machines: { key: holdUntil('ready') } });
    bus.matching('user.*').listen(note('pattern'));
    bus('user.in').listen(note('key')).broadcast(1);
    await bus.settled();
    expect(log).toEqual(['pattern:1']);
    bus.send('user.in', 'ready');
    await bus.settled();
    expect(log).toEqual(['pattern:1', 'key:1']);
  });

  it('keeps the heap flat under a million one-off keys', async () => {
    const { bus } = setUp();
    let heard = 0;
    bus.matching('job.*.done').listen(() => heard++);
    const send = async (batches) => {
      for (const _ of range(batches)) {
        for (const index of range(10_000)) bus(`job.${heard + index}.done`).broadcast();
        await bus.settled();
      }
    };
    await send(2);
    const before = heapUsed();
    await send(100);
    expect(heapUsed() - before).toBeLessThan(2_000_000);
    expect([heard, bus.keys()]).toEqual([1_020_000, []]);
  });

  it('keeps the heap flat under one-off patterns', () => {
    const { bus } = setUp();
    const use = (from, count) => {
      for (const index of range(count))
        bus
          .matching(`job.${from + index}.*`)
          .listen(() => {})
          .dispose();
    };
    use(0, 5_000);
    const before = heapUsed();
    use(5_000, 50_000);
    expect(heapUsed() - before).toBeLessThan(2_000_000);
    expect(bus.stats()).toEqual(EMPTY);
  });

  it.each([
    [undefined, undefined, /pattern/],
    [null, undefined, /pattern/],
    [/user/, undefined, /pattern/],
    [['a.*'], undefined, /pattern/],
    ['a.*', { separator: '' }, /separator/],
    ['a.*', { separator: 1 }, /separator/],
    ['a.*', { delimiter: ':' }, /delimiter/],
    ['a.*', ':', /options/],
  ])('refuses matching(%o, %o)', (pattern, options, message) => {
    const call = () => setUp().bus.matching(pattern, options);
    expect(call).toThrow(QuickListenerTypeError);
    expect(call).toThrow(message);
  });

  it('remembers what matches a key, and forgets a pattern without harm to a longer one', () => {
    const tree = new PatternTree();
    const removals = ['a', 'a', 'a.b'].map((text) => tree.add({ text, separator: '.' }, text));
    expect(tree.match('a.b')).toBe(tree.match('a.b'));
    removals[0]();
    expect([tree.size, ...['a', 'a.b'].map((key) => tree.match(key).length)]).toEqual([2, 1, 1]);
  });

  it('remembers the matches of 1,000 keys, and starts afresh after 50,000 searches', () => {
    const tree = new PatternTree();
    tree.add({ text: '*', separator: '.' }, 'all');
    const isRemembered = (key) => tree.match(key) === tree.match(key);
    const first = tree.match('0');
    for (let key = 1; key < 999; key++) tree.match(String(key));
    expect([isRemembered('last'), isRemembered('too many'), tree.match('0') === first]).toEqual([
      true,
      false,
      true,
    ]);
    for (let searches = 1002; searches < 50_000; searches++) tree.match('');
    expect([isRemembered('too many'), tree.match('0') === first]).toEqual([true, false]);
  });
});
