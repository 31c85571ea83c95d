// `npm run bench` prints every table, and `npm run bench -- speed size` only those named.
import { execFileSync } from 'node:child_process';
import { inProcess, median } from './measure.js';
import { PEERS } from './peers.js';
import { gzippedBytes } from './size.js';
import { head, machine, row, times, whole } from './table.js';

const ROUNDS = 5;
/** A load is one short sample by the clock, which other programs only lengthen, so the best of many counts. */
const LOADING_ROUNDS = 31;
const HEAP_CAP = '--max-old-space-size=384';

/** Takes turns between the rivals, so that a slow spell of the machine falls on all of them. */
function race(script, rivals, count = ROUNDS, summarise = median) {
  const rounds = Array.from({ length: count }, () =>
    rivals.map((parameters) => inProcess(script, parameters)),
  );
  return rivals.map((_, index) => summarise(rounds.map((round) => round[index])));
}

const TABLES = {
  speed() {
    const libraries = Object.keys(PEERS);
    head('Work', 'Listeners', 'Our time', ...libraries.slice(1));
    const works = {
      burst: 'Bursts of 1,000',
      newHandle: 'Bursts, a new handle each',
      awaitSync: 'Awaited, synchronous listeners',
      awaitAsync: 'Awaited, async listeners',
    };
    for (const [work, title] of Object.entries(works)) {
      for (const listeners of [1, 10]) {
        const [ours, ...peers] = race(
          'speed.js',
          libraries.map((library) => [work, library, listeners]),
        );
        row([
          title,
          listeners,
          `${whole(ours)} ns`,
          ...peers.map((peer) => (peer ? times(peer / ours) : '–')),
        ]);
      }
    }
  },
  actors() {
    const libraries = ['quick-listener', 'emittery', 'EventEmitter2'];
    head('Work, one at a time', 'Our time', ...libraries.slice(1));
    const works = {
      request: '`request` with a timeout, answered at once',
      wait: '`waitForNewData`, then a broadcast',
      listen: '`listen` and `dispose` on an active key',
      newKey: 'A new key: listen, await a broadcast, dispose',
      slow: '`broadcastAndWait` on a slow listener',
      twoKeys: '`broadcastAndWait` on a list of two keys',
    };
    for (const [work, title] of Object.entries(works)) {
      const [ours, ...peers] = race(
        'actors.js',
        libraries.map((library) => [work, library]),
      );
      row([title, `${whole(ours)} ns`, ...peers.map((peer) => times(peer / ours))]);
    }
  },
  crowds() {
    head('Work', 'Time', 'Compared with', 'Time', 'Ratio');
    const compare = (title, other, [ours, theirs]) =>
      row([title, `${whole(ours)} ns`, other, `${whole(theirs)} ns`, times(ours / theirs)]);
    const crowd = ['crowded', 'burst'].map((work) => [work, 'quick-listener', 1]);
    compare('A broadcast among 100,000 other keys', 'no other keys', race('speed.js', crowd));
    const patterns = ['patterned', 'burst'].map((work) => [work, 'quick-listener', 1]);
    compare('A broadcast among 10,000 patterns that do not match', 'no patterns', race('speed.js', patterns));
  },
  patterns() {
    head('Bursts to a listener on `user.*`', 'Our time', 'EventEmitter2 `emit`', 'EventEmitter2 `emitAsync`');
    for (const [keys, title] of [
      [1, 'One key'],
      [100, '100 keys in turn'],
      [10_000, '10,000 keys in turn'],
    ]) {
      const [ours, ...peers] = race(
        'patterns.js',
        ['quick-listener', 'emit', 'emitAsync'].map((way) => [way, keys]),
      );
      row([title, `${whole(ours)} ns`, ...peers.map((peer) => times(peer / ours))]);
    }
  },
  policies() {
    const libraries = ['quick-listener', 'cockatiel', 'opossum'];
    head('Work, one at a time', 'Our time', ...libraries.slice(1));
    const [ours, ...peers] = race(
      'policies.js',
      libraries.map((library) => [library]),
    );
    row([
      '`request` with a timeout, through `retry` and `circuitBreaker`',
      `${whole(ours)} ns`,
      ...peers.map((peer) => times(peer / ours)),
    ]);
  },
  emitter() {
    head('Work', '`Emitter`', 'node:events', 'Our speed');
    const works = {
      emit1: '`emit` to one listener',
      emit10: '`emit` to ten listeners',
      once: '`once`, then `emit`',
      create: 'A new emitter with its own bus, `on` and `emit`',
    };
    for (const [work, title] of Object.entries(works)) {
      const [ours, theirs] = race(
        'emitter.js',
        ['quick-listener', 'node:events'].map((library) => [work, library]),
      );
      row([title, `${whole(ours)} ns`, `${whole(theirs)} ns`, times(theirs / ours)]);
    }
  },
  scale() {
    head('Work', 'Each of 10,000', 'Each of 100,000', 'Memory each');
    for (const work of ['keys', 'listeners', 'waits', 'requests', 'backlog']) {
      const [few, many] = [10_000, 100_000].map((count) => inProcess('scale.js', [work, count]));
      row([
        work,
        ...[few, many].map(({ microseconds }) => `${microseconds.toFixed(1)} µs`),
        `${whole(many.bytes)} B`,
      ]);
    }
  },
  churn() {
    head('A million one-off', 'Heap growth');
    for (const work of ['keys', 'waits', 'requests', 'patterned'])
      row([work, `${whole(inProcess('churn.js', [work, 1e6]) / 1000)} kB`]);
  },
  overload() {
    head('Limit', 'Accepted and delivered', 'Errors', 'Time');
    for (const limit of ['maxQueued', 'maxCascade', 'maxBacklog', 'maxIdleKeys']) {
      const { accepted, refusals, seconds } = inProcess('overload.js', [limit], [HEAP_CAP]);
      row([limit, whole(accepted), refusals, `${seconds.toFixed(2)} s`]);
    }
  },
  loading() {
    head('Loaded by', 'quick-listener, with XState', 'XState alone', 'Ratio');
    for (const way of ['import', 'require']) {
      const rivals = ['quick-listener', 'xstate'].map((name) => [way, name]);
      const [ours, theirs] = race('loading.js', rivals, LOADING_ROUNDS, (all) => Math.min(...all));
      row([`\`${way}\``, `${ours.toFixed(1)} ms`, `${theirs.toFixed(1)} ms`, times(ours / theirs)]);
    }
  },
  async size() {
    head('Import', 'Minified and gzipped');
    for (const [title, code] of [
      ['The whole main entry', `export * from 'quick-listener'`],
      ['`createBus` alone', `export { createBus } from 'quick-listener'`],
      [
        '`createBus` and the bridge',
        `export { createBus } from 'quick-listener'; export { bridge } from 'quick-listener/bridge'`,
      ],
      [
        '`createBus` and a React hook',
        `export { createBus } from 'quick-listener'; export { useListener } from 'quick-listener/react'`,
      ],
      ["XState's share", `export { createActor, createMachine } from 'xstate'`],
    ]) {
      row([title, `${((await gzippedBytes(code)) / 1000).toFixed(1)} kB`]);
    }
  },
  bridge: () => execFileSync(process.execPath, ['test/bench/bridge.js'], { stdio: 'inherit' }),
  durable: () =>
    execFileSync(process.execPath, ['--expose-gc', 'test/bench/durable.js'], { stdio: 'inherit' }),
};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(TABLES);
const unknown = wanted.find((name) => !Object.hasOwn(TABLES, name));
if (unknown) {
  console.error(`There is no table "${unknown}". Choose from: ${Object.keys(TABLES).join(', ')}.`);
  process.exit(2);
}

console.log(machine());
for (const name of wanted) {
  console.log(`\n## ${name}\n`);
  await TABLES[name]();
}
