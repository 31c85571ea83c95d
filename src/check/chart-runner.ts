import type { RuleName } from '../../properties/rules.js';
import type { Child, Subject } from '../bus/port.js';

/** What a part of the model needs in order to follow a user's chart. */
export interface ChartRunner {
  /** Makes an actor of the chart. The caller starts it. */
  spawn: (input: object, subject: Subject) => Child;
  depart: (rule: RuleName, reason: string) => void;
}
