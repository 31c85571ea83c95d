import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { readmeExample } from '../code-blocks.js';
import { Consumer } from '../consumer.js';

// These are large, so they are installed here and not by `npm ci`.
const RUNTIMES = [
  { name: 'bun', version: '1.4.5', options: ['--no-install'] },
  { name: 'deno', version: '2.9.6', options: ['run', '--allow-read', '--allow-env', '--cached-only'] },
  { name: 'node', version: '20.0.0', options: [] },
];

// Both broadcasts are delivered in one microtask, so only a bus that carries each context tells them apart.
const TWO_SENDERS = `
  const users = new AsyncLocalStorage();
  const handle = QuickListener('k').listen(async (data) => {
    await null;
    console.log(data + ' as ' + users.getStore());
  });
  for (const user of ['alice', 'bob']) users.run(user, () => handle.broadcast(user));`;
const KEPT_APART = 'alice as alice\nbob as bob\n';

const consumer = new Consumer();
const run = (name, ...parameters) =>
  consumer.run(join(consumer.folder, 'node_modules/.bin', name), parameters);

beforeAll(() => {
  vi.stubEnv('DENO_NO_UPDATE_CHECK', '1');
  vi.stubEnv('DO_NOT_TRACK', '1');
  consumer.install(consumer.pack(), ...RUNTIMES.map(({ name, version }) => `${name}@${version}`));
  consumer.write('example.js', readmeExample().code);
  consumer.write(
    'senders.mjs',
    `import { AsyncLocalStorage } from 'node:async_hooks'; import { QuickListener } from 'quick-listener'; ${TWO_SENDERS}`,
  );
  consumer.write(
    'senders.cjs',
    `const { AsyncLocalStorage } = require('node:async_hooks'), { QuickListener } = require('quick-listener'); ${TWO_SENDERS}`,
  );
});

afterAll(() => consumer.remove());

describe.each(RUNTIMES)('the packed package on $name $version', ({ name, version, options }) => {
  it("runs the README's example", () => {
    expect(run(name, '--version')).toContain(version);
    expect(run(name, ...options, 'example.js')).toBe(readmeExample().printed);
  });

  it.each(['senders.mjs', 'senders.cjs'])("runs each listener in its sender's context, in %s", (program) => {
    expect(run(name, ...options, program)).toBe(KEPT_APART);
  });
});

it.each(['senders.mjs', 'senders.cjs'])(
  "keeps the sender's context on Node 20.0.0 when %s is bundled",
  (program) => {
    const outfile = join(consumer.folder, 'bundle.cjs');
    buildSync({ entryPoints: [join(consumer.folder, program)], bundle: true, platform: 'node', outfile });
    expect(run('node', outfile)).toBe(KEPT_APART);
  },
);
