export type { RuleName } from '../../properties/rules.js';
export { checkChart } from './check-chart.js';
export type { CheckOptions } from './options.js';
export { formatReport, type ChartReport, type RuleReport } from './report.js';
