import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { Consumer } from '../consumer.js';

const RUNTIMES = [
  { name: 'bun', version: '1.4.5', options: ['--no-install'] },
  { name: 'deno', version: '2.9.6', options: ['run', '--allow-read', '--allow-env', '--cached-only'] },
  { name: 'node', version: '20.0.0', options: [] },
];
/** A program that a policy wrongly keeps alive would run for an hour. */
const PATIENCE = 30_000;

const consumer = new Consumer();

beforeAll(() => {
  vi.stubEnv('DENO_NO_UPDATE_CHECK', '1');
  vi.stubEnv('DO_NOT_TRACK', '1');
  consumer.install(consumer.pack(), ...RUNTIMES.map(({ name, version }) => `${name}@${version}`));
  consumer.write('exiting.js', readFileSync('test/integration/policies/programs/exiting.js'));
});

afterAll(() => consumer.remove());

describe.each(RUNTIMES)('a process on $name $version', ({ name, options }) => {
  function printedBy(program) {
    const { status, stdout, stderr } = spawnSync(
      join(consumer.folder, 'node_modules/.bin', name),
      [...options, 'exiting.js', program],
      { cwd: consumer.folder, encoding: 'utf8', timeout: PATIENCE },
    );
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    return stdout.trim().replaceAll('\n', ' ');
  }

  it.each([
    ['openBreaker', 'fail open'],
    ['coolingThrottle', 'a'],
    ['spentRateLimit', 'a'],
    ['unreleasedHoldUntil', ''],
    ['abandonedRequest', 'a QuickListenerTimeoutError'],
  ])('exits in spite of its %s', (program, printed) => expect(printedBy(program)).toBe(printed));

  it.each([
    ['heldByDebounce', 'b'],
    ['heldByThrottle', 'a b'],
    ['heldByRateLimit', 'a b c'],
    ['heldInAList', 'a b c'],
    ['betweenAttempts', 'fail fail down'],
  ])('lives until it has delivered what is %s', (program, printed) =>
    expect(printedBy(program)).toBe(printed),
  );
});
