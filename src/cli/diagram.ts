import { badInput } from '../bus/api/describe.js';
import { diagramFromMachine } from '../diagram/index.js';
import { BUILT_IN_CHARTS, chartNamed, NAMED_CHARTS, RECIPE_CHARTS } from './built-in-charts.js';
import { readArguments } from './arguments.js';

const NAMES = [...NAMED_CHARTS.keys()];

const COMMAND = {
  name: 'diagram',
  operands: [`a chart's name (${NAMES.join(', ')})`],
  options: { json: { type: 'boolean' } },
  help: `Usage: quick-listener diagram <${[...BUILT_IN_CHARTS.keys()].join('|')}|recipe> [--json]

Prints a built-in chart or a recipe as a Mermaid state diagram, to start your own from.

Recipes:
  ${[...RECIPE_CHARTS.keys()].join(', ')}

Options:
  --json   Print its XState config instead

Example:
  quick-listener diagram key > key.mmd`,
} as const;

export function runDiagram(args: string[]): number {
  const given = readArguments(COMMAND, args);
  if (!given) return 0;
  const [name] = given.operands as [string];
  const chart = chartNamed(name);
  if (!chart) throw badInput('The chart', `one of ${NAMES.join(', ')}`, name);
  console.log(given.values.json ? JSON.stringify(chart, null, 2) : diagramFromMachine(chart).trimEnd());
  return 0;
}
