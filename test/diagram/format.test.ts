import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';

const SAMPLE = readFileSync('test/diagram/samples/format-1.mmd', 'utf8');

const CONFIG = {
  id: 'sample',
  initial: 'idle',
  states: {
    idle: {
      tags: ['admits', 'evictable'],
      entry: ['open', 'count'],
      exit: ['shut'],
      on: {
        join: [{ guard: 'isReady', actions: ['count'], target: 'busy' }, { actions: ['count'] }],
        'user.wake': [{ guard: 'isReady', actions: ['count'], target: 'busy' }],
        touch: [{ target: 'idle', reenter: true }],
        'audit.*': [{}],
      },
      after: { 30000: [{ target: 'gone' }], grace: [{ guard: 'isReady', actions: ['count'] }] },
    },
    busy: {
      tags: ['admits'],
      on: { mute: [{ target: '#sample.busy.quiet' }] },
      onDone: [{ target: 'gone' }],
      initial: 'loud',
      states: {
        loud: {
          after: { 250: [{ target: 'over' }] },
          always: [{ guard: 'isEmpty', target: '#sample.idle' }],
        },
        quiet: { on: { '*': [{ target: 'loud' }] } },
        over: { type: 'final' },
      },
    },
    gone: { type: 'final' },
  },
};

const utf16 = (text) => Buffer.from(text, 'utf16le');
const stateA = (...lines) =>
  machineFromDiagram(['stateDiagram-v2', '[*] --> a', ...lines].join('\n')).config.states.a;

describe('format 1', () => {
  it('reads the stored sample', () => {
    expect(machineFromDiagram(SAMPLE).config).toEqual(CONFIG);
  });

  it('prints what it reads', () => {
    expect(machineFromDiagram(diagramFromMachine(CONFIG)).config).toEqual(CONFIG);
  });

  it('is the format of a file with no mark', () => {
    expect(machineFromDiagram(SAMPLE.replace(/%%.*/, '')).config).toEqual(
      JSON.parse(JSON.stringify(CONFIG).replaceAll('sample', 'diagram')),
    );
  });

  it.each([
    ['30000', 30_000],
    ['0', 0],
    ['1.1s', 1100],
    ['30 seconds', 30_000],
    ['10min', 600_000],
    ['1000h', 3_600_000_000],
    ['idleTime', 'idleTime'],
  ])('reads the delay %s', (text, delay) => {
    expect(stateA(`a --> b : after ${text}`).after).toEqual({ [delay]: [{ target: 'b' }] });
  });

  it.each([
    [['a : tags: x,y', 'a : entry: e']],
    [['a:tags x', 'a:tags y', 'a:entry/e']],
    [['state "Any title" as a', 'note left of a : tags x, y', 'a : entry e']],
    [['note right of a', 'tags x, y', 'entry / e', 'end note']],
  ])("reads a state's text spelt as %j", (lines) => {
    expect(stateA(...lines)).toEqual({ tags: ['x', 'y'], entry: ['e'] });
  });

  it('takes both Unicode spellings of a name as one state', () => {
    expect(stateA('a --> e\u0301 : go', '\u00e9 --> [*]').on.go).toEqual([{ target: '\u00e9' }]);
  });
});

describe('files as people save and type them', () => {
  it.each(
    Object.entries({
      'UTF-8 bytes': Buffer.from(SAMPLE),
      'a byte-order mark in text': `\uFEFF${SAMPLE}`,
      'a byte-order mark in bytes': Buffer.from(`\uFEFF${SAMPLE}`),
      'UTF-16LE with CRLF, as PowerShell writes': utf16(`\uFEFF${SAMPLE.replaceAll('\n', '\r\n')}`),
      'UTF-16BE': utf16(`\uFEFF${SAMPLE}`).swap16(),
      'UTF-16LE with no mark': utf16(SAMPLE),
      'UTF-16BE with no mark': utf16(SAMPLE).swap16(),
      'a comment in a legacy code page': Buffer.from(`${SAMPLE}%% größer\n`, 'latin1'),
      'CR alone': SAMPLE.replaceAll('\n', '\r'),
      tabs: SAMPLE.replaceAll(' ', '\t'),
      'no-break spaces': SAMPLE.replaceAll(' ', '\u00a0'),
      'no spaces around signs': SAMPLE.replace(/ *(-->|:|\/|,|\[is|\{|\(local) */g, '$1'),
      'spaces around signs': SAMPLE.replace(/(-->|:|\/|,|\[(?!\*)|(?<!\*)\])/g, '  $1  '),
      comments: `%% first\n${SAMPLE.replace(/(?<!%%.*)\n/g, ' %% a --> b\n%%\n')}`,
      'a directive': `%%{\n  init: { 'theme': 'dark' }\n}%%\n${SAMPLE}`,
      'front matter': `---\ntitle: My key\nconfig:\n  theme: dark\n---\n${SAMPLE}`,
      'direction lines': SAMPLE.replace(/(v2|\{)\n/g, '$1\ndirection LR\n'),
      'the older header': SAMPLE.replace('-v2', ''),
      'a fence': `\`\`\`mermaid\n${SAMPLE}\`\`\``,
      'a fence of tildes around front matter': `~~~ mermaid\n---\ntitle: x\n---\n${SAMPLE}~~~~\n`,
      'a Markdown page': `---\nlayout: page\n---\n# Key\n\n\`\`\`js\na --> b\n\`\`\`\n<!-- x -->\n\`\`\`mermaid\n${SAMPLE}\`\`\`\nBye.`,
    }),
  )('reads %s', (_name, file) => {
    expect(machineFromDiagram(file).config).toEqual(CONFIG);
  });
});
