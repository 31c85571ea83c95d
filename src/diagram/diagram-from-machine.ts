import type { AnyStateMachine } from 'xstate';
import type { Chart } from '../bus/api/bus.js';
import { printEffect, printTrigger } from './label.js';
import { faultOfName } from './names.js';
import { outlineOfChart } from './outline-of-chart.js';
import type { Outline, Transition } from './outline.js';
import { addLifecycle, clashingState, lacksLifecycle, POLICY, removeLifecycle } from './policy-lifecycle.js';
import { printPurpose, purposeOf } from './purpose.js';
import { HEADER, markOf, unwrap } from './unwrap.js';

const MOST_EVENTS_IN_A_LABEL = 4;

const indent = (line: string): string => line && `  ${line}`;

/** The lines that say which states are inside this one. */
function printBlock({ name, initial, children }: Outline): string[] {
  if (!initial) return [];
  const inner = children.flatMap((child) => {
    if (child.isFinal) return [`${child.name} --> [*]`];
    if (child.initial) return printBlock(child);
    return child === initial ? [] : [child.name];
  });
  return [`state ${name} {`, ...[`[*] --> ${initial.name}`, ...inner].map(indent), '}'];
}

/** Joins neighbours that differ only in their event, whose labels Mermaid would draw on top of each other. */
function runsOf(transitions: readonly Transition[]): [Transition, ...Transition[]][] {
  // Mermaid would take the stars of two wildcards for emphasis.
  const isListable = ({ trigger }: Transition): boolean =>
    trigger.field === 'on' && !trigger.key.endsWith('*');
  const runs: [Transition, ...Transition[]][] = [];
  for (const next of transitions) {
    const run = runs.at(-1);
    const isAlike = run && run[0].target === next.target && printEffect(run[0]) === printEffect(next);
    if (isAlike && run.length < MOST_EVENTS_IN_A_LABEL && isListable(run[0]) && isListable(next))
      run.push(next);
    else runs.push([next]);
  }
  return runs;
}

/** A state's own lines. They stand outside all blocks, where an arrow can name any state without moving it. */
function printState(state: Outline): string[] {
  const { name, tags, entry, exit, transitions } = state;
  const facts = [
    ...(tags.length > 0 ? [`tags ${tags.join(', ')}`] : []),
    ...(entry.length > 0 ? [`entry / ${entry.join(', ')}`] : []),
    ...(exit.length > 0 ? [`exit / ${exit.join(', ')}`] : []),
  ];
  // Mermaid has no box for the text of a state with inner states, and draws other boxes without their name.
  const asText = (text: string): string => `${state.initial ? 'note right of ' : ''}${name} : ${text}`;
  const needsTitle = !state.initial && (facts.length > 0 || transitions.some(({ target }) => !target));
  return [
    ...(needsTitle ? [name, ...facts] : facts).map(asText),
    ...runsOf(transitions).map((run) => {
      const [transition] = run;
      const label = run.map(({ trigger }) => printTrigger(trigger)).join(', ') + printEffect(transition);
      if (transition.target) return `${name} --> ${transition.target.name} : ${label}`;
      return asText(transition.trigger.field === 'on' ? `on ${label}` : label);
    }),
  ];
}

const printTree = (state: Outline): string[][] => [printState(state), ...state.children.flatMap(printTree)];

function printTopLevel(state: Outline): string[][] {
  const [own = [], ...inner] = printTree(state);
  const lines = [...printBlock(state), ...own, ...(state.isFinal ? [`${state.name} --> [*]`] : [])];
  return [lines.length > 0 ? lines : [state.name], ...inner];
}

/** A text that two outlines share if they are one chart, in whatever order each state has its tags and its events. */
function fingerprintOf({ children }: Outline): string {
  const describe = ({ tags, transitions, ...state }: Outline): string[] => {
    const byTrigger = transitions.toSorted((one, other) =>
      printTrigger(one.trigger).localeCompare(printTrigger(other.trigger)),
    );
    return printTopLevel({ ...state, tags: tags.toSorted(), transitions: byTrigger }).flat();
  };
  return children.map(describe).map(String).sort().join('\n');
}

/** The outline of a policy without its lifecycle, if reading that would give the same chart. */
function shortOutlineOf(machine: Chart, whole: Outline): Outline | undefined {
  const shorten = (): Outline => {
    const outline = outlineOfChart(machine, POLICY);
    removeLifecycle(outline);
    return outline;
  };
  const restored = shorten();
  if (!lacksLifecycle(restored) || clashingState(restored)) return undefined;
  addLifecycle(restored);
  return fingerprintOf(restored) === fingerprintOf(whole) ? shorten() : undefined;
}

/**
 * Prints a machine or its config as a Mermaid state diagram, which `machineFromDiagram` reads back. A policy, such as
 * a recipe, is printed as a `chart policy`, without its lifecycle.
 * @example console.log(diagramFromMachine(keyMachine));
 */
export function diagramFromMachine(machine: Chart): string {
  const whole = outlineOfChart(machine);
  const purpose = purposeOf((machine as Partial<AnyStateMachine>).config ?? (machine as object));
  const isPolicy = whole.name === POLICY || (whole.name === 'key' && purpose.name !== undefined);
  const { name, initial, children } = (isPolicy && shortOutlineOf(machine, whole)) || whole;
  const paragraphs = [
    [
      markOf(faultOfName('chart', name) ? undefined : name),
      ...printPurpose(purpose),
      `[*] --> ${initial?.name}`,
    ],
    ...children.flatMap(printTopLevel),
  ];
  const body = paragraphs.filter((lines) => lines.length > 0).map((lines) => lines.map(indent).join('\n'));
  const diagram = `${HEADER}\n${body.join('\n\n')}\n`;
  // Refuses a text that is past the reader's limits.
  unwrap(diagram);
  return diagram;
}
