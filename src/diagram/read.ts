import { withoutDecoration } from './decoration.js';
import { readFact, readNoteLine, type Fact } from './fact.js';
import { readLabels, readName, type Label } from './label.js';
import { LIKE_STATEMENT, refuseLine, type Line } from './line.js';
import { createOutline, isWithin, MOST_BLOCKS, type Outline } from './outline.js';
import { addLifecycle, clashingState, lacksLifecycle } from './policy-lifecycle.js';
import type { Body } from './unwrap.js';

const DOT = '[*]';

const ARROW = /^([^ :]+?) ?--> ?([^ :]+)(?: ?:(.*))?$/;
const DECLARATION = /^state (?:"[^"]*" as )?([^ {]+)( ?\{)?$/;
const NOTE = /^note (?:left|right) of ([^ :]+)(?: ?:(.*))?$/;
const ACC_DESCR_BLOCK = /^accDescr ?\{/i;
const DESCRIPTION = /^([^ :]+)(?: ?:(.*))?$/;

const UNSUPPORTED: readonly (readonly [RegExp, string])[] = [
  [/^--$/, 'parallel regions'],
  [/<<(choice|fork|join)>>/, 'choice, fork and join states'],
];

/** The first line of a block or a note, and its state. */
interface Opening {
  readonly state: Outline;
  readonly line: Line;
}

/** Builds a chart's outline from a diagram's statements. */
class Reader {
  readonly firstMentions = new Map<Outline, Line>();
  readonly #root: Outline;
  readonly #states = new Map<string, Outline>();
  /** The blocks that are open, innermost last. */
  readonly #blocks: Opening[] = [];
  #blockCount = 0;
  #note: Opening | undefined;
  /** The first line of an `accDescr { }` that is open. */
  #accDescr: Line | undefined;
  /** The line of each state's first transition with no guard, by its trigger. */
  readonly #unguarded = new Map<string, Line>();
  /** What can be judged only when every state has its place. */
  readonly #lastChecks: (() => void)[] = [];

  constructor(chart: string) {
    this.#root = createOutline(chart);
  }

  read(line: Line): void {
    if (this.#note) return this.#continueNote(line, this.#note);
    if (this.#accDescr) return this.#continueAccDescr(line);
    if (ACC_DESCR_BLOCK.test(line.text)) return this.#continueAccDescr((this.#accDescr = line));
    const text = withoutDecoration(line.text);
    if (text === '') return;
    if (text === '}') return this.#closeBlock(line);
    for (const [pattern, feature] of UNSUPPORTED) {
      if (pattern.test(text) && !NOTE.test(text)) refuseLine(line, `${feature} are not supported`);
    }
    const [, from, to, label = ''] = ARROW.exec(text) ?? [];
    if (from && to) return this.#readArrow(line, from, to, label.trim());
    const [, declared, brace] = DECLARATION.exec(text) ?? [];
    if (declared) return brace ? this.#openBlock(line, declared) : void this.#mention(line, declared);
    const [, noted, note] = NOTE.exec(text) ?? [];
    const [, name = noted, fact = note] = DESCRIPTION.exec(text) ?? [];
    if (!name) refuseLine(line, 'expected an arrow like "idle --> active : join", or "idle : tags admits"');
    const state = this.#mention(line, name);
    if (fact !== undefined) this.#addText(line, state, fact.trim(), noted ? readNoteLine : readFact);
    else if (noted) this.#note = { state, line };
  }

  finish(header: Line): Outline {
    if (this.#note) refuseLine(this.#note.line, 'this note needs a line "end note"');
    if (this.#accDescr) refuseLine(this.#accDescr, 'this description needs a closing "}"');
    for (const { line } of this.#blocks) refuseLine(line, 'this block needs a closing "}"');
    for (const state of this.#states.values()) state.parent?.children.push(state);
    this.#needInitial(header, this.#root);
    for (const check of this.#lastChecks) check();
    return this.#root;
  }

  get #scope(): Outline {
    return this.#blocks.at(-1)?.state ?? this.#root;
  }

  /** As in Mermaid, a state is inside the block that mentions it, whatever the top level says of it. */
  #mention(line: Line, text: string): Outline {
    const name = readName(line, 'state', text);
    const scope = this.#scope;
    const state = this.#states.get(name) ?? createOutline(name, scope);
    this.#states.set(name, state);
    if (!this.firstMentions.has(state)) this.firstMentions.set(state, line);
    if (scope === this.#root || scope === state.parent) return state;
    if (state.parent !== this.#root || isWithin(scope, state)) {
      refuseLine(line, `"${name}" cannot be inside "${scope.name}" too, so move this line out of all blocks`);
    }
    state.parent = scope;
    return state;
  }

  #openBlock(line: Line, name: string): void {
    const state = this.#mention(line, name);
    if (++this.#blockCount > MOST_BLOCKS)
      refuseLine(line, `a diagram can have ${MOST_BLOCKS} blocks at most`);
    this.#blocks.push({ state, line });
    this.#lastChecks.push(() => this.#needInitial(line, state));
  }

  #closeBlock(line: Line): void {
    if (!this.#blocks.pop()) refuseLine(line, 'no block is open');
  }

  #needInitial(line: Line, state: Outline): void {
    if (!state.initial) refuseLine(line, `it needs an arrow "${DOT} --> state" to its first state`);
  }

  #readArrow(line: Line, from: string, to: string, label: string): void {
    if (from !== DOT && to !== DOT) {
      const [source, target] = [this.#mention(line, from), this.#mention(line, to)];
      for (const each of readLabels(line, label)) this.#addTransition(line, source, each, target);
      return;
    }
    const scope = this.#scope;
    const state = this.#mention(line, from === DOT ? to : from);
    this.#lastChecks.push(() => {
      if (state.parent === scope) return;
      refuseLine(
        line,
        `"${state.name}" is inside "${state.parent?.name}", so move this line into that block`,
      );
    });
    if (from === DOT) {
      if (label) refuseLine(line, `an arrow from ${DOT} takes no label`);
      if (scope.initial) refuseLine(line, `the first state is "${scope.initial.name}" already`);
      scope.initial = state;
      return;
    }
    const remedy = `draw an arrow to a named state, like "done", and write "done --> ${DOT}"`;
    if (label)
      refuseLine(line, `an arrow to ${DOT} only marks a state as final and takes no label: ${remedy}`);
    state.isFinal = true;
    this.#lastChecks.push(() => {
      if (state.transitions.length + state.children.length === 0) return;
      refuseLine(line, `this makes "${state.name}" final, but it has transitions or inner states: ${remedy}`);
    });
  }

  #continueNote(line: Line, note: Opening): void {
    if (/^end note ?;?$/.test(line.text)) this.#note = undefined;
    // Prose can be anything, so a lost "end note" would hide every statement up to the next one.
    else if (NOTE.test(line.text)) refuseLine(note.line, 'this note needs a line "end note"');
    else this.#addText(line, note.state, line.text.replace(/ ?;$/, ''), readNoteLine);
  }

  #continueAccDescr(line: Line): void {
    const [, after] = /\}(.*)/.exec(line.text) ?? [];
    if (after === undefined && LIKE_STATEMENT.test(line.text)) {
      refuseLine(
        line,
        `this is inside the "accDescr" of line ${this.#accDescr?.number}, so close that with "}"`,
      );
    }
    if (after === undefined) return;
    this.#accDescr = undefined;
    this.read({ ...line, text: after.trim() });
  }

  /** Adds what a line of a state's box or note says. */
  #addText(
    line: Line,
    state: Outline,
    text: string,
    read: (line: Line, text: string) => Fact | undefined,
  ): void {
    const fact = text === state.name ? undefined : read(line, text);
    if (!fact) return;
    if ('list' in fact) state[fact.list].push(...fact.names);
    else for (const label of fact.labels) this.#addTransition(line, state, label, undefined);
  }

  #addTransition(line: Line, state: Outline, label: Label, target: Outline | undefined): void {
    const trigger = `${state.name} ${label.trigger.field} ${label.trigger.key}`;
    const earlier = this.#unguarded.get(trigger);
    if (earlier)
      refuseLine(line, `it would never be taken, since line ${earlier.number} comes first and has no guard`);
    if (!label.guard) this.#unguarded.set(trigger, line);
    state.transitions.push({ ...label, target });
    this.#lastChecks.push(() => {
      if (label.isLocal && !isWithin(target, state)) {
        refuseLine(line, 'only an arrow from a state to itself, or to a state inside it, can be local');
      }
      if (label.trigger.field === 'onDone' && !state.children.some(({ isFinal }) => isFinal)) {
        refuseLine(line, `"onDone" needs a final state inside "${state.name}"`);
      }
    });
  }
}

export function readOutline({ header, chart, statements }: Body): Outline {
  const reader = new Reader(chart ? readName(chart.line, 'chart', chart.name) : 'diagram');
  for (const line of statements) reader.read(line);
  const outline = reader.finish(header);
  if (!lacksLifecycle(outline)) return outline;
  const clash = clashingState(outline);
  if (clash) {
    const problem = `a policy is given a state "${clash.name}" for the end of its key, so choose another name`;
    refuseLine(reader.firstMentions.get(clash) as Line, problem);
  }
  addLifecycle(outline);
  return outline;
}
