import { readFile, stat } from 'node:fs/promises';
import { checkChart, formatReport, type CheckOptions } from '../check/index.js';
import { expectationLines } from '../check/report/diagram-lines.js';
import { badInput } from '../bus/api/describe.js';
import { readArguments } from './arguments.js';
import { loadChart } from './load-chart.js';

const COMMAND = {
  name: 'check',
  operands: ['a file (a diagram, a JSON config or a module)'],
  options: {
    changes: { type: 'string', multiple: true },
    expect: { type: 'string', multiple: true },
    keys: { type: 'string', multiple: true },
    kind: { type: 'string' },
    seed: { type: 'string' },
    runs: { type: 'string' },
    strict: { type: 'boolean' },
  },
  help: `Usage: quick-listener check <file> [options]

Checks your own policy, or key, wait or response chart, against its "%% expect" lines and against the
guarantees and rules of the bus. The file is a Mermaid diagram, a Markdown page with one, an XState
config in JSON, or a module that exports a machine.

Expectations:
  at most 5 per 1s, at most 2 running, all arrive, last arrives, last arrives after done,
  recovers, at most 3 attempts

Options:
  --changes <rules>  The rules that the chart changes on purpose, with commas between them.
                     lifecycle@idle excuses one state, and lifecycle all
  --expect <text>    One more expectation. Give the flag once for each
  --keys <keys>      The keys to try your guards on, with commas between them.
                     Default: each guard is taken both ways
  --kind <chart>     key, wait or response. Default: told from the chart
  --seed <number>    Chooses the random sequences of calls
  --runs <number>    How many of them to play. Default: until they show nothing new
  --strict           Exit with 1 if the chart passes only in part

Exits with 0 if the chart passes, wholly or in part, 1 if it fails, and 2 if the check could not run.

Examples:
  quick-listener check throttle.mmd
  quick-listener check key.mmd --changes lifecycle@idle`,
} as const;

function readInteger(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^-?\d+$/.test(text)) return Number(text);
  throw badInput(flag, 'a whole number', text);
}

/** The file's bytes, if it is a diagram, for its line numbers. A pipe cannot be read again. */
async function readDiagram(file: string, chart: object): Promise<Uint8Array | undefined> {
  const isDiagram = 'transition' in chart && !/\.[cm]?[jt]s$/i.test(file);
  return isDiagram && (await stat(file)).isFile() ? readFile(file) : undefined;
}

export async function runCheck(args: string[]): Promise<number> {
  const given = readArguments(COMMAND, args);
  if (!given) return 0;
  const { changes = [], expect, keys, kind, seed, runs, strict } = given.values;
  const options = {
    changes: changes.flatMap((list) => list.split(/[\s,]+/)).filter(Boolean),
    expect,
    keys: keys?.flatMap((list) => list.split(',')),
    kind,
    seed: readInteger('--seed', seed),
    runs: readInteger('--runs', runs),
  };
  const [file] = given.operands as [string];
  const chart = await loadChart(file);
  const diagram = await readDiagram(file, chart);
  // `checkChart` judges the rules' names and the kind, but a user of the command has not called it.
  const report = await checkChart(chart, options as CheckOptions).catch((error: unknown) => {
    if (!(error instanceof Error)) throw error;
    const line =
      diagram && 'expectation' in error && expectationLines(diagram).get(error.expectation as string);
    error.message =
      (line ? `${file}, line ${line.number}: ` : '') + error.message.replace(/^checkChart\(\): /, '');
    throw error;
  });
  console.log(formatReport(report, { diagram }).trimEnd());
  return (strict ? report.verdict === 'passes' : report.ok) ? 0 : 1;
}
