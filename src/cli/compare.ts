import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import type { Chart } from '../bus/api/bus.js';
import { badInput } from '../bus/api/describe.js';
import { compareCharts } from '../check/timelines/compare-charts.js';
import { formatComparison } from '../check/timelines/comparison.js';
import { readArguments } from './arguments.js';
import { chartNamed, RECIPE_CHARTS } from './built-in-charts.js';
import { loadChart } from './load-chart.js';

const RECIPES = [...RECIPE_CHARTS.keys()].join(', ');

const COMMAND = {
  name: 'compare',
  operands: ["two charts, each a file or a recipe's name", 'a second chart'],
  options: { keys: { type: 'string', multiple: true } },
  help: `Usage: quick-listener compare <a> <b> [--keys <keys>]

Shows the shortest timeline on which a bus behaves differently with two charts. Each is a file, as
"check" takes it, or a name that "diagram" takes, with the settings that "diagram" prints.

Recipes:
  ${RECIPES}

Options:
  --keys <keys>   The keys to try your guards on, with commas between them

Exits with 0 if the charts behave alike, 1 if they differ, and 2 if they could not be compared.

Example:
  quick-listener compare throttle my-throttle.mmd`,
} as const;

/** A name comes first, so a file that is called `throttle` is given as `./throttle`. */
async function chartOf(operand: string): Promise<Chart> {
  const named = chartNamed(operand);
  if (named || /[./\\]/.test(operand) || existsSync(operand)) return named ?? loadChart(operand);
  throw badInput('A chart', `a file or one of ${RECIPES}`, operand);
}

export async function runCompare(args: string[]): Promise<number> {
  const given = readArguments(COMMAND, args);
  if (!given) return 0;
  const names = given.operands as [string, string];
  const [first, second] = [await chartOf(names[0]), await chartOf(names[1])];
  const keys = given.values.keys?.flatMap((list) => list.split(','));
  const comparison = await compareCharts(first, second, { keys }).catch((error: unknown) => {
    if (!(error instanceof Error)) throw error;
    error.message = error.message
      .replace(/^compareCharts\(\): /, '')
      .replace(/the (first|second) chart/, (_all, which) => names[which === 'first' ? 0 : 1]);
    throw error;
  });
  const short = names.map((name) => basename(name)) as typeof names;
  console.log(formatComparison(comparison, { names: short[0] === short[1] ? names : short }));
  return comparison.isAlike ? 0 : 1;
}
