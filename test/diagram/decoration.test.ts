import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { machineFromDiagram } from '../../src/diagram/index.js';

const sample = (name) => readFileSync(`test/diagram/samples/${name}.mmd`, 'utf8');
const configOf = (text) => machineFromDiagram(text).config;

const KEY = sample('key');
const NOTES = [(text) => `note left of idle : ${text}`, (text) => `note left of idle\n${text}\nend note`];

describe('what is only for the drawing', () => {
  it('leaves the stored decorated sample the key chart', () => {
    expect(configOf(sample('decorated'))).toEqual(configOf(KEY));
  });

  it.each([
    'accTitle: A key --> its life',
    'accDescr : tags admits',
    'accDescr { One line }',
    'accDescr {\nFirst line\nstate of the art }',
    'classDef hot fill:#f00,stroke-width:2px;',
    'classDef default font-style: italic',
    'class idle, active hot-spot',
    'style idle,active fill:#eee',
    'idle:::hot',
    'hide empty description',
    'note "Loose words" as N1',
  ])('is passed over: %j', (lines) => {
    expect(configOf(KEY.replace('[*] --> idle', `${lines}\n$&`))).toEqual(configOf(KEY));
  });

  it.each([
    ['a ";" after each line', /(?<!%%.*)(?<=\S)$/gm, ';'],
    ['a style on each end of each arrow', /(\S+) --> (\S+)/g, '$1:::a-b-->$2:::c'],
  ])('can be %s', (_name, pattern, replacement) => {
    const plain = sample('format-1');
    expect(configOf(plain.replace(pattern, replacement))).toEqual(configOf(plain));
  });
});

describe('a note', () => {
  it.each([
    'Nobody listens here.',
    'after five failures it opens',
    'after 30s with no listener, the key ends',
    'always the first state',
    'on its way out (see the runbook)',
    'Exit when the last listener leaves',
    'entry point for every new key',
    'tags are read at each turn',
    'Holds broadcasts until ready',
    'TODO: ask about read/write access',
    'See [the runbook] or https://example.com/a',
    'A <<choice>> would be nicer',
    '- a list item',
    '待機中',
  ])('can be the prose %j', (prose) => {
    for (const note of NOTES) expect(configOf(KEY + note(prose))).toEqual(configOf(KEY));
  });

  it.each([
    'tag admits',
    'Tags admits, mine',
    'tgas: admits',
    'tags admits delivers',
    'tags admits mine',
    'tags admits,',
    'tagsadmits',
    '- tags admits',
    'admits, delivers',
    'idle : tags admits',
    'entyr / open',
    'Entry/open',
    'enter / open',
    'onEntry: open',
    'entry / open()',
    'entry / open shut',
    'exti shut',
    'On ping / count',
    'ping / count',
    'on ping [!isReady]',
    'after 5m',
    'after 5m / count',
    'idle --> active : wake',
    'after 30s --> done',
  ])('is refused for the slip %j', (slip) => {
    for (const note of NOTES) expect(() => configOf(KEY + note(slip))).toThrow(slip);
  });

  it('can mix prose and facts', () => {
    const { states } = configOf(`${KEY}note right of active\nBusy here.\ntags mine;\nentry / log\nend note`);
    expect(states.active).toMatchObject({ tags: ['admits', 'delivers', 'mine'], entry: ['log'] });
  });
});
