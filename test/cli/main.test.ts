import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { BUILT_IN_CHARTS } from '../../src/cli/built-in-charts.js';
import { diagramFromMachine } from '../../src/diagram/index.js';
import { circuitBreaker, holdUntil } from '../../src/recipes/index.js';
import { runCommand } from './run-command.js';

// A chart that has grown gets new samples, and its old ones stay.
const stored = (name) => readFileSync(`test/diagram/samples/${name.replace(/^link\./, 'link-2.')}`, 'utf8');

describe('the command line', () => {
  it.each(['--version', '-v'])('prints the version for %s', async (flag) => {
    expect(await runCommand([flag])).toEqual({ code: 0, stdout: `${manifest.version}\n`, stderr: '' });
  });

  it.each([
    ['--help', 'Usage: quick-listener <command>'],
    ['-h', 'Usage: quick-listener <command>'],
    ['inspect --help', 'Usage: quick-listener inspect'],
    ['check --help', 'Usage: quick-listener check <file>'],
    ['compare --help', 'Usage: quick-listener compare <a> <b>'],
    ['diagram --help', 'Usage: quick-listener diagram <key|wait|response|registry'],
  ])('prints help for %s', async (line, help) => {
    expect(await runCommand(line.split(' '))).toEqual({
      code: 0,
      stdout: expect.stringContaining(help),
      stderr: '',
    });
  });

  it.each([
    [[], 'Usage: quick-listener <command>'],
    [['digram'], '"digram" is not a command. Use diagram'],
    [['diagram'], "diagram needs a chart's name (key, wait"],
    [['diagram', 'constructor'], 'The chart must be one of key, wait'],
    [['diagram', 'key', 'wait'], 'takes one argument, but also received "wait"'],
    [['diagram', 'key', '--jsn'], 'diagram has no option --jsn. See "quick-listener diagram --help".'],
    [['diagram', 'key', '--json=no'], '--json takes no value'],
  ])('exits with 2 and no stack for %j', async (args, message) => {
    const result = await runCommand(args);
    expect(result).toEqual({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
    expect(result.stderr).not.toMatch(/^\s+at /m);
  });
});

describe.each([...BUILT_IN_CHARTS.keys()])('diagram %s', (name) => {
  it('prints the stored diagram', async () => {
    expect(await runCommand(['diagram', name])).toEqual({
      code: 0,
      stdout: stored(`${name}.mmd`),
      stderr: '',
    });
  });

  it('prints the stored config with --json', async () => {
    const { stdout } = await runCommand(['diagram', name, '--json']);
    expect(JSON.parse(stdout)).toEqual(JSON.parse(stored(`${name}.json`)));
  });
});

describe('diagram of a recipe', () => {
  it.each([
    ['circuit-breaker', circuitBreaker({ failures: 3, cooldown: 30_000 })],
    ['holdUntil', holdUntil('ready')],
  ])('prints %s', async (name, chart) => {
    expect(await runCommand(['diagram', name])).toEqual({
      code: 0,
      stdout: diagramFromMachine(chart),
      stderr: '',
    });
  });
});
