import type { ChartKind } from '../../bus/port.js';
import { printTimeline, type TimelineStep } from './timeline.js';

/**
 * The result of `compareCharts`.
 * @example if (!comparison.isAlike) throw new Error(formatComparison(comparison));
 */
export interface Comparison {
  kind: ChartKind;
  /** Whether no timeline within the scope tells the charts apart. */
  isAlike: boolean;
  /** The shortest timeline that does, at its last step. It is empty if they are alike. */
  timeline: TimelineStep[];
  /** The key that the timeline is on. */
  key?: string;
  /** What was tried. */
  scope: {
    /** The options of `createBus` that the charts were given in. A timeline is from the last. */
    places: ('policies' | 'machines')[];
    /** How many states of the two buses were explored. */
    states: number;
    /** The most callbacks that were left unfinished. It is 0 if neither chart can notice one. */
    mostRunning: number;
    mostHeld: number;
    /** Set if the search ended early. It tried every timeline of up to this many steps. */
    mostSteps: number | undefined;
    /** Your own guards that gave one answer only. What lies behind the other was not compared. */
    oneSidedGuards: string[];
  };
}

const PLACES = { policies: 'in policies', machines: 'in machines or machinesFor' };

function formatScope({ kind, scope }: Comparison): string[] {
  const { places, states, mostRunning, mostHeld, mostSteps, oneSidedGuards } = scope;
  const running =
    mostRunning > 0 ? `up to ${mostRunning} callbacks unfinished` : 'callbacks that finish at once';
  const calls =
    kind === 'key'
      ? `broadcasts, errors, a request, listeners, own events, done() and eviction, with up to ${mostHeld} held and ${running}`
      : `one call at a time, with its timeout, abort, failures and done(), and ${running}`;
  return [
    `Compared on one key, ${places.map((place) => PLACES[place]).join(' and ')}, in ${states} states.`,
    `Tried: ${calls}.`,
    ...(mostSteps === undefined
      ? []
      : [`Warning: the search ended early, so only timelines of up to ${mostSteps} steps were all tried.`]),
    ...oneSidedGuards.map(
      (name) =>
        `Warning: the guard "${name}" gave one answer only, so what lies behind the other was not compared.`,
    ),
  ];
}

/**
 * A comparison as text for a terminal. `names` head the two charts' columns.
 * @example console.log(formatComparison(await compareCharts(throttle(1000), mine), { names: ['throttle', 'mine'] }));
 */
export function formatComparison(
  comparison: Comparison,
  options?: { names?: readonly [string, string] | undefined },
): string {
  const { isAlike, timeline, scope, key } = comparison;
  const names = options?.names ?? ['The first', 'The second'];
  if (isAlike) return ['A bus behaves alike with both charts.', '', ...formatScope(comparison)].join('\n');
  const lines = printTimeline(timeline, names).map(
    (line, index, all) => `${index === all.length - 1 ? '>' : ' '} ${line}`,
  );
  const where = [
    scope.places.length > 1 && ` ${PLACES.machines}`,
    key !== 'a' && ` on the key ${JSON.stringify(key)}`,
  ];
  return [
    `The charts differ${where.filter(Boolean).join('')}. This is the shortest timeline that shows it, with each new state in brackets:`,
    '',
    ...lines,
  ].join('\n');
}
