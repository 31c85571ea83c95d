export type { RuleName } from '../../properties/rules.js';
export { checkChart } from './check-chart.js';
export { compareCharts, type CompareOptions } from './timelines/compare-charts.js';
export { formatComparison, type Comparison } from './timelines/comparison.js';
export type { TimelineStep } from './timelines/timeline.js';
export { formatReport } from './report/format-report.js';
export type { CheckOptions } from './options.js';
export type { ChartProperty, ChartStep, ChartView } from './own-properties.js';
export type { ChartReport, ClaimReport, Departure, Remark, RuleReport } from './report/report.js';
