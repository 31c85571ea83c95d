import type { RuleName } from '../../properties/rules.js';
import type { AdoptedChart, ChartKind, Child, Subject } from '../bus/port.js';

/** What a part of the model needs in order to follow a user's chart. */
export interface ChartRunner {
  /** Makes an actor of the chart that these keys have. The caller starts it. */
  spawn: (kind: ChartKind, keys: readonly string[] | null, input: object, subject: Subject) => Child;
  keyChartOf: (key: string) => AdoptedChart;
  depart: (rule: RuleName, reason: string, child: Child) => void;
  /** A key with no member refuses a broadcast. That keeps it from nobody, and so departs from no rule. */
  refuseEmpty: (child: Child) => void;
}
