import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, describe, expect, it } from 'vitest';
import { diagramOf, edit, THROTTLE } from '../check/policies.js';
import { runCommand } from './run-command.js';

const SAMPLES = 'test/diagram/samples';
const KEY = `${SAMPLES}/key.mmd`;

const folder = mkdtempSync(join(tmpdir(), 'quick-listener-'));
afterAll(() => rmSync(folder, { recursive: true }));

function save(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

const check = (...args) => runCommand(['check', '--runs', '10', ...args]);
const passing = (kind) => ({
  code: 0,
  stdout: expect.stringContaining(`The ${kind} chart passes`),
  stderr: '',
});

describe('the check command', () => {
  it('passes what diagram --json prints', async () => {
    expect(await check(`${SAMPLES}/response.json`)).toEqual(passing('response'));
  });

  it('tells which chart a diagram with no mark is', async () => {
    const diagram = readFileSync(`${SAMPLES}/wait.mmd`, 'utf8').replace(/%%.*/, '');
    expect(await check(save('mine.mmd', diagram))).toEqual(passing('wait'));
  });

  it("runs a module's own guards, and ends though the module leaves a timer running", async () => {
    const diagram = `${readFileSync(KEY, 'utf8')}idle --> done : after 1s [isNever]`;
    const module = `import { machineFromDiagram } from '${pathToFileURL(resolve('dist/esm/src/diagram/index.js')).href}';
      setInterval(() => {}, 1000);
      export default machineFromDiagram(${JSON.stringify(diagram)}, { guards: { isNever: () => false } });`;
    expect(await check(save('mine.mjs', module))).toEqual(passing('key'));
    expect(await check(save('bare.mmd', diagram))).toMatchObject({
      code: 1,
      stdout: expect.stringContaining('the guard "isNever" of state "idle" has no implementation'),
    });
  });

  it('fails while one broken rule is not declared', async () => {
    const args = ['docs/examples/muted-key.mmd', '--changes', 'key-isolation'];
    expect(await check(...args)).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/BROKEN +null-key-fan-out/),
    });
    expect(await check(...args, '--changes=null-key-fan-out')).toEqual(passing('key'));
  });

  it('excuses one state, and gives the line of the arrow in another', async () => {
    const diagram = `${readFileSync(KEY, 'utf8')}idle --> done : after 30s\nactive --> done : after 30s`;
    const last = diagram.split('\n').length;
    const { code, stdout } = await check(save('busy.mmd', diagram), '--changes', 'lifecycle@idle');
    expect([code, stdout.split('\n')[0]]).toEqual([1, 'The key chart fails: 1 broken rule.']);
    expect(stdout).toContain(`BROKEN   lifecycle in active (line ${last})`);
    expect(stdout).toContain(`changed  lifecycle (on purpose) in idle (line ${last - 1})`);
  });

  it('exits with 1 for a pass in part only if it is strict', async () => {
    const args = [save('lease.mmd', `${readFileSync(KEY, 'utf8')}active --> done : after 30s`), '--changes'];
    expect(await check(...args, 'lifecycle')).toEqual(passing('key'));
    expect(await check(...args, 'lifecycle', '--strict')).toEqual({ ...passing('key'), code: 1 });
    expect(await check(...args, 'lifecycle@active', '--strict')).toEqual(passing('key'));
  });

  it('holds a policy to its expect lines and to --expect, with no declared change', async () => {
    const file = save('throttle.mmd', diagramOf(THROTTLE, 'at most 1 per 200ms'));
    expect(await check(file, '--strict')).toEqual(passing('policy'));
    expect(await check(file, '--expect', 'all arrive')).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(
        /BROKEN +expect all arrive\n[^]*holds +expect at most 1 per 200ms \(line 3\)/,
      ),
    });
  });

  it('exits with 2 for an expect line that it cannot read, and gives the line', async () => {
    expect(await check(save('vague.mmd', diagramOf(THROTTLE, 'recovers', 'not too many')))).toEqual({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining('vague.mmd, line 4: The expectation "not too many" cannot be read'),
    });
  });

  it('takes a seed and a kind', async () => {
    const { code, stdout } = await check(KEY, '--seed', '-7', '--kind', 'wait');
    expect([code, stdout]).toEqual([1, expect.stringMatching(/a wait chart .* seed -7/)]);
  });

  it.each([
    [[], 'check needs a file'],
    [['missing.mmd'], 'missing.mmd: It cannot be read: there is no such file.'],
    [['package.json'], 'package.json: It must hold an XState config'],
    [[`${SAMPLES}/registry.mmd`], 'key, wait or response'],
    [[KEY, '--seed'], '--seed needs a value'],
    [[KEY, '--changes', '--seed', '1'], '--changes needs a value'],
    [[KEY, '--seed', '1.5'], '--seed must be a whole number, but received "1.5"'],
    [[KEY, '--runs', '0'], 'received 0'],
    [[KEY, '--kind', 'keys'], 'received "keys"'],
    [[KEY, '--changes', 'fifo,lifecyle'], 'received "lifecyle"'],
  ])('exits with 2 for %j', async (args, message) => {
    expect(await check(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('the compare command', () => {
  const compare = (...args) => runCommand(['compare', ...args]);

  it('exits with 0 for a recipe and a file that behave alike, and says what it tried', async () => {
    const file = save('same.mmd', diagramOf(edit(THROTTLE, '200ms', '1s')));
    expect(await compare('throttle', file)).toEqual({
      code: 0,
      stdout: expect.stringMatching(/behaves alike[^]*Tried: /),
      stderr: '',
    });
  });

  it('exits with 1 and a timeline for two that differ', async () => {
    expect(await compare(save('quick.mmd', diagramOf(THROTTLE)), 'throttle')).toEqual({
      code: 1,
      stdout: expect.stringMatching(
        /What happens +quick.mmd +throttle\n[^]*> 200ms +broadcast 2 +delivers 2.* refuses 2\n$/,
      ),
      stderr: '',
    });
  });

  it.each([
    [['throttle'], 'compare needs a second chart'],
    [['key', 'key', 'key'], 'takes 2 arguments'],
    [['throtle', 'debounce'], 'must be a file or one of circuit-breaker, throttle'],
    [['throttle', 'missing.mmd'], 'missing.mmd: It cannot be read'],
    [['throttle', 'retry'], 'a key chart cannot be compared with a response chart'],
    [['key', 'docs/examples/broken-key.mmd'], 'a bus refuses docs/examples/broken-key.mmd: state "draining"'],
    [['key', 'registry'], "registry's events must be those of a key, wait or response chart"],
  ])('exits with 2 for %j', async (args, message) => {
    expect(await compare(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});
