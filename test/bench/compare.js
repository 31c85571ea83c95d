// `npm run bench:compare` times this checkout in turn with the last release. See docs/performance.md.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { head, machine, row, whole } from './table.js';

const RELEASE = { version: '0.2.0', commit: '8b764a2' };
const LEAST_RATIO = 0.9;
const OURS = 'quick-listener';

const folders = { release: resolve('reports/compare', RELEASE.commit), now: resolve('reports/compare/now') };

const node = (cwd, ...parameters) => execFileSync(process.execPath, parameters, { cwd, encoding: 'utf8' });

/** The release is built with this checkout's tools and XState, so that only our own code differs. */
function buildRelease() {
  const cwd = folders.release;
  const done = join(cwd, 'built');
  if (existsSync(done)) return;
  rmSync(cwd, { recursive: true, force: true });
  mkdirSync(cwd, { recursive: true });
  execFileSync('git', ['archive', '--output', join(cwd, 'source.tar'), RELEASE.commit]);
  execFileSync('tar', ['-xf', 'source.tar'], { cwd });
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'), 'junction');
  node(cwd, '.config/build.js');
  mkdirSync(done);
}

/** Both builds run the release's scripts, each of which imports the package that it stands in. */
function copyThisBuild() {
  rmSync(folders.now, { recursive: true, force: true });
  for (const path of ['package.json', 'dist']) cpSync(path, join(folders.now, path), { recursive: true });
  cpSync(join(folders.release, 'test/bench'), join(folders.now, 'test/bench'), { recursive: true });
}

/** A job's `measure` runs a script in a build's folder, and gives the nanoseconds of each row that it makes. */
function job(name, script, parameters, toNanoseconds = (printed) => printed) {
  const measure = (folder) => {
    const printed = node(folder, '--expose-gc', `test/bench/${script}`, ...parameters.map(String));
    return { [name]: toNanoseconds(JSON.parse(printed)) };
  };
  return { name, measure };
}

function measureBridge(folder) {
  const lines = node(folder, 'test/bench/bridge.js').trim().split('\n').slice(2);
  return Object.fromEntries(
    lines.map((line) => {
      const [, title, , eachSecond] = line.split('|');
      return [`bridge: ${title.trim()}`, 1e9 / Number(eachSecond.replaceAll(',', ''))];
    }),
  );
}

const JOBS = [
  ...['burst', 'newHandle', 'awaitSync', 'awaitAsync'].flatMap((work) =>
    [1, 10].map((listeners) => job(`speed/${work}/${listeners}`, 'speed.js', [work, OURS, listeners])),
  ),
  ...['request', 'wait', 'listen', 'newKey', 'slow', 'twoKeys'].map((work) => ({
    ...job(`actors/${work}`, 'actors.js', [work, OURS]),
    peer: work === 'request' && job(`actors/${work}`, 'actors.js', [work, 'emittery']),
  })),
  ...['crowded', 'patterned'].map((work) => job(`crowds/${work}`, 'speed.js', [work, OURS, 1])),
  ...[1, 100, 10_000].map((keys) => job(`patterns/${keys}`, 'patterns.js', [OURS, keys])),
  ...['keys', 'listeners', 'waits', 'requests', 'backlog'].map((work) =>
    job(`scale/${work}`, 'scale.js', [work, 100_000], ({ microseconds }) => microseconds * 1000),
  ),
  { name: 'bridge', measure: measureBridge },
];

/** Noise only ever adds time, so the best round is the nearest to the truth. The order flips each round. */
function bestTimes({ measure, peer }, rounds) {
  const rivals = [
    ['release', () => measure(folders.release)],
    ['now', () => measure(folders.now)],
    ...(peer ? [['peer', () => peer.measure(folders.now)]] : []),
  ];
  const best = {};
  for (let round = 0; round < rounds; round++) {
    for (const [rival, run] of round % 2 ? rivals.toReversed() : rivals) {
      for (const [name, time] of Object.entries(run())) {
        best[name] ??= {};
        best[name][rival] = Math.min(best[name][rival] ?? Infinity, time);
      }
    }
  }
  return best;
}

function refuse(problem) {
  console.error(problem);
  process.exit(2);
}

const { values, positionals: wanted } = parseArgs({
  options: { rounds: { type: 'string', default: '5' } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
if (!Number.isInteger(rounds) || rounds < 1) refuse('--rounds must be a whole number above 0.');

const selects = (word, { name }) => `/${name}/`.includes(`/${word}/`);
const unknown = wanted.find((word) => !JOBS.some((each) => selects(word, each)));
if (unknown) refuse(`There is no row "${unknown}". Choose from: ${JOBS.map(({ name }) => name).join(', ')}.`);
const chosen = JOBS.filter((each) => wanted.length === 0 || wanted.some((word) => selects(word, each)));

buildRelease();
copyThisBuild();
console.log(`${machine()}. The best of ${rounds} rounds. Above 1x, this checkout is faster.\n`);
head('Row', `Release ${RELEASE.version}`, 'Now', 'Against the release', 'Against emittery');
const fallen = [];
for (const each of chosen) {
  for (const [name, { release, now, peer }] of Object.entries(bestTimes(each, rounds))) {
    const ratio = (time) => (time ? `${(time / now).toFixed(2)}x` : '–');
    row([name, `${whole(release)} ns`, `${whole(now)} ns`, ratio(release), ratio(peer)]);
    if (release / now < LEAST_RATIO) fallen.push(name);
  }
}
console.log(`\nBelow ${LEAST_RATIO}x of the release: ${fallen.join(', ') || 'none'}.`);
