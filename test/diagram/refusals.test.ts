import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { diagramFromMachine, machineFromDiagram } from '../../src/diagram/index.js';
import { QuickListenerTypeError } from '../../src/index.js';
import { arbitraryChart } from './arbitrary-chart.js';

const START = 'stateDiagram-v2\n[*] --> a\n';
const FENCED = `\`\`\`mermaid\n${START}\`\`\`\n`;
const SAMPLE = readFileSync('test/diagram/samples/format-1.mmd', 'utf8');

function refusalOf(...args) {
  try {
    machineFromDiagram(...args);
  } catch (error) {
    expect(error).toBeInstanceOf(QuickListenerTypeError);
    return error;
  }
}

describe('a diagram outside the subset', () => {
  it.each([
    ['', 1, 'must begin with a line "stateDiagram-v2"'],
    ['\nflowchart TD\na --> b', 2, 'must begin with'],
    ['stateDiagram-v2\na --> b : go', 1, 'needs an arrow "[*] --> state"'],
    [`${START}[*] --> b`, 3, 'the first state is "a" already'],
    ['stateDiagram-v2\n[*] --> a : go', 2, 'takes no label'],
    [`${START}[*] --> [*]`, 3, 'the state name "[*]"'],
    [`${START}a --> [*] : go`, 3, 'only marks a state as final'],
    [`${START}a --> [*]\na --> b : go`, 3, 'but it has transitions'],
    [`${START}a --> b`, 3, 'needs an event'],
    [`${START}a --> b : [ready]`, 3, 'needs an event'],
    [`${START}a -> b : go`, 3, 'expected an arrow'],
    [`${START}a --> b --> c`, 3, 'expected an arrow'],
    [`${START}a --> b : go; b --> a : back`, 3, 'the event name "go; b --> a : back"'],
    [`${START}a --> b : user mutes`, 3, 'the event name "user mutes"'],
    [`${START}a --> b : go / x [ready]`, 3, 'in that order'],
    [`${START}a --> b : go [!ready]`, 3, 'the guard name "!ready"'],
    [`${START}a --> b : go / process.exit(1)`, 3, 'the action name "process.exit(1)"'],
    [`${START}a --> b : go /`, 3, 'the action name ""'],
    [`${START}a --> b : go (local)`, 3, 'can be local'],
    [`${START}a --> b : after`, 3, 'the delay ""'],
    [`${START}a --> b : after -1s`, 3, 'the delay "-1s"'],
    [`${START}a --> b : after 30.000`, 3, 'the delay "30.000"'],
    [`${START}a --> b : after 1,5s`, 3, 'the delay "1,5s"'],
    [`${START}a --> b : after 5m`, 3, 'the delay "5m"'],
    [`${START}a --> b : after 0.5ms`, 3, 'whole milliseconds'],
    [`${START}a --> b : onDone`, 3, 'needs a final state inside "a"'],
    [`${START}a --> b : go\n\na --> c : go [ready]`, 5, 'never be taken, since line 3'],
    [`${START}a --> b : after 1s\na --> c : after 1000`, 4, 'never be taken'],
    [`${START}a --> my-state : go`, 3, 'the state name "my-state"'],
    [`${START}a --> default : go`, 3, 'reserved word'],
    [`${START}a --> __proto__ : go`, 3, 'reserved word'],
    [`${START}a --> b : constructor`, 3, 'reserved word'],
    [`${START}a : silent`, 3, "a state's text must be"],
    [`${START}a : tag admits`, 3, "a state's text must be"],
    [`${START}a : tags admits delivers`, 3, 'the tag name "admits delivers"'],
    [`${START}note left of a\nProse\na --> b : go\nend note`, 5, 'arrows outside the note'],
    [`${START}note left of a\nProse\nnote left of b\nend note`, 3, '"end note"'],
    [`${START}accDescr {\nProse`, 3, 'this description needs a closing "}"'],
    [`${START}accDescr {\nstate a {\n[*] --> b\n}`, 5, 'inside the "accDescr" of line 3'],
    [`${START}note left of a\ntags x`, 3, '"end note"'],
    [`${START}state c <<choice>>`, 3, 'choice, fork and join'],
    [`${START}classDef red fill:#f00; a --> b : go`, 3, 'expected an arrow'],
    [`${START}class --> b : go`, 3, 'reserved word'],
    [`${START}style : tags admits`, 3, 'reserved word'],
    [`${START}state a {\n[*] --> b\n--\n}`, 5, 'parallel regions'],
    [`${START}state a {\n[*] --> b`, 3, 'closing "}"'],
    [`${START}}`, 3, 'no block is open'],
    [`${START}state a {\nb\n}`, 3, 'needs an arrow "[*] --> state"'],
    [`${START}state b {\n[*] --> a\n}`, 2, '"a" is inside "b"'],
    [`${START}state a {\n[*] --> b\nb --> a : go\n}`, 5, '"a" cannot be inside "a"'],
    [`${START}state a {\n[*] --> b\n}\nstate c {\n[*] --> b\n}`, 7, '"b" cannot be inside "c"'],
    [`${START}state b {\n[*] --> c\n}\nstate c {\n[*] --> b\n}`, 7, '"b" cannot be inside "c"'],
    [`${START}%% quick-listener format 2`, 3, 'reads format 1 only'],
    [`${START}%% quick-listener format one`, 3, 'the mark must read like'],
    [`${SAMPLE}%% quick-listener format 1`, 31, 'a mark already, at line 2'],
    [`${START}%%{init: {}\na --> b : go`, 3, 'closing "}%%"'],
    [`${START}${START}`, 3, 'the state name "stateDiagram-v2"'],
    [`---\ntitle: x\n${START}`, 1, 'closing "---"'],
    [`# Key\r\n\r\n\`\`\`mermaid\r\n${START}oops!\r\n\`\`\``, 6, '"oops!"'],
    [`\`\`\`mermaid\n${START}`, 1, 'never closed'],
    ['```js\n1\n```', 1, 'no fenced block holds'],
    [`${FENCED}${FENCED}`, 5, 'one began at line 1'],
    [`${FENCED}a --> b : go`, 5, 'outside the Markdown fence'],
    [`${FENCED}a : tags admits`, 5, 'outside the Markdown fence'],
    [Buffer.from(`${START}a --> größer : go`, 'latin1'), 3, 'save the file as UTF-8'],
    [Buffer.from(START, 'utf16le').toString(), 1, "pass the file's bytes"],
  ])('is refused with its line: %j', (text, line, reason) => {
    const error = refusalOf(text);
    expect(error?.message).toContain(reason);
    expect(error.message).toContain(`at line ${line}`);
    expect(error.line).toBe(line);
  });
});

describe('the limits', () => {
  it('takes 200,000 characters and no more, as text or bytes', () => {
    const longest = `${START}%%`.padEnd(200_000, '状');
    for (const form of [(text) => text, (text) => Buffer.from(`\uFEFF${text}`)]) {
      expect(refusalOf(form(longest))).toBeUndefined();
      expect(refusalOf(form(`${longest}x`)).message).toContain('limit of 200000 characters');
    }
    expect(refusalOf(new Uint8Array(10_000_000)).message).toContain('limit of 200000 characters');
  });

  it('takes 1,000 characters in a statement and no more, when reading and when printing', () => {
    expect(refusalOf(START + 'a : tags '.padEnd(1000, 'x'))).toBeUndefined();
    expect(refusalOf(START + 'a : tags '.padEnd(1001, 'x')).message).toContain('1000 characters at most');
    const chart = { initial: 'a', states: { a: { tags: 'x'.repeat(1000) } } };
    expect(() => diagramFromMachine(chart)).toThrow('1000 characters at most');
  });

  it('takes 100 blocks and no more', () => {
    const nested = (depth) => {
      const openings = Array.from(
        { length: depth },
        (_, level) => `state s${level} {\n[*] --> s${level + 1}\n`,
      );
      return `stateDiagram-v2\n[*] --> s0\n${openings.join('')}${'}\n'.repeat(depth)}`;
    };
    expect(diagramFromMachine(machineFromDiagram(nested(100)))).toContain('[*] --> s100');
    expect(refusalOf(nested(101)).message).toContain('100 blocks at most');
  });
});

describe('bad arguments', () => {
  it.each([
    [[undefined], 'the diagram must be a string or a Uint8Array, but received undefined'],
    [[START, null], 'the implementations must be an object'],
    [[START, { action: {} }], 'must be actions, guards or delays, but received "action"'],
    [[START, { guards: [] }], 'guards must be an object'],
    [[START, { guards: { isReady: true } }], 'guards.isReady must be a function'],
    [[START, { delays: { grace: '1s' } }], 'delays.grace must be a function or a number'],
  ])('are named: %j', (args, message) => {
    expect(refusalOf(...args)?.message).toContain(message);
  });
});

describe('damaged text', () => {
  const diagram = fc.oneof(fc.constant(SAMPLE), arbitraryChart.map(diagramFromMachine));
  const signs = [
    ...':/,[]{}*"\n \0'.split(''),
    '-->',
    '[*]',
    '%%',
    '%%{',
    '```',
    '---',
    'state ',
    'after ',
    '__proto__',
  ];
  const insertion = fc.oneof(fc.constantFrom('', ...signs), fc.string({ unit: 'binary', maxLength: 3 }));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(12), insertion), { minLength: 1, maxLength: 3 });

  function expectSoundOrRefused(file, lineCount) {
    const error = refusalOf(file);
    if (error) return expect(error.line).toSatisfy((line) => line >= 1 && line <= lineCount);
    const machine = machineFromDiagram(file);
    expect(machineFromDiagram(diagramFromMachine(machine)).config).toEqual(machine.config);
  }

  it('gives a sound machine or a refusal with a line, and nothing else', () => {
    const property = fc.property(diagram, edits, (text, changes) => {
      for (const [place, length, inserted] of changes) {
        const at = place % (text.length + 1);
        text = text.slice(0, at) + inserted + text.slice(at + length);
      }
      expectSoundOrRefused(text, text.split(/\r|\n/).length);
    });
    fc.assert(property, { numRuns: 2000 });
  });

  it('does so for lines that are lost or moved', () => {
    const lines = SAMPLE.split('\n').slice(1);
    const property = fc.property(
      fc.subarray(lines, { minLength: 20 }),
      fc.nat(19),
      fc.nat(19),
      (kept, a, b) => {
        const moved = kept.with(a, kept[b]).with(b, kept[a]);
        expectSoundOrRefused(['stateDiagram-v2', ...moved].join('\n'), kept.length + 1);
      },
    );
    fc.assert(property, { numRuns: 1000 });
  });

  it('does so for any bytes', () => {
    const property = fc.property(fc.uint8Array({ maxLength: 200 }), (bytes) => {
      expectSoundOrRefused(Buffer.concat([Buffer.from(START), bytes]), bytes.length + 3);
    });
    fc.assert(property, { numRuns: 1000 });
  });

  it('never skips a line: one that means nothing is refused wherever it stands', () => {
    const property = fc.property(diagram, fc.nat(), (text, place) => {
      const lines = text.split('\n');
      const at = place % lines.length;
      expect(refusalOf(lines.toSpliced(at, 0, 'what is this?').join('\n'))?.line).toBe(at + 1);
    });
    fc.assert(property, { numRuns: 300 });
  });
});
