import { badInput } from '../bus/api/describe.js';
import { diagramFromMachine } from '../diagram/index.js';
import { BUILT_IN_CHARTS } from './built-in-charts.js';
import { readArguments } from './arguments.js';

const NAMES = [...BUILT_IN_CHARTS.keys()];

const COMMAND = {
  name: 'diagram',
  operand: `a chart's name (${NAMES.join(', ')})`,
  options: { json: { type: 'boolean' } },
  help: `Usage: quick-listener diagram <${NAMES.join('|')}> [--json]

Prints a built-in chart as a Mermaid state diagram.

Options:
  --json   Print its XState config instead

Example:
  quick-listener diagram key > key.mmd`,
} as const;

export function runDiagram(args: string[]): number {
  const given = readArguments(COMMAND, args);
  if (!given) return 0;
  const chart = BUILT_IN_CHARTS.get(given.operand);
  if (!chart) throw badInput('The chart', `one of ${NAMES.join(', ')}`, given.operand);
  console.log(given.values.json ? JSON.stringify(chart, null, 2) : diagramFromMachine(chart).trimEnd());
  return 0;
}
