import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { keyChart } from '../../machines/index.js';
import { findJsonFault } from '../../src/cli/json-fault.js';

const lineOf = (text, index) => text.slice(0, index).split('\n').length;

describe('a fault in JSON', () => {
  it.each([
    ['', 1, 'the file is empty'],
    ['```json\n{}\n```', 1, 'remove the Markdown fence around the config'],
    ['{\n"a": idle\n}', 2, '"idle" needs double quotes around it'],
    ['{\n\nid: 1}', 3, '"id" needs double quotes around it'],
    ['{\n1: 1}', 2, '"1" needs double quotes around it'],
    ["{\n'a': 1}", 2, 'names and text need straight double quotes'],
    ['{\n“a”: 1}', 2, 'names and text need straight double quotes'],
    ['{\n"a": 1 // one\n}', 2, 'JSON has no comments, so remove this one'],
    ['{\n\u00a0"a": 1}', 2, 'it has an unusual kind of space, so type its spaces again'],
    ['{"a": [\n1,\n]}', 2, 'remove the comma before "]"'],
    ['{\n"a": {}\n"b": 2}', 2, 'a comma is missing'],
    ['{\n"a": "b\n}', 2, 'a text lacks its closing quote'],
    ['{\n"a": "C:\\key"}', 2, 'a text holds a tab or a lone backslash, so write \\t or \\\\'],
    ['{\n"a" 1}', 2, 'expected a colon, but found "1"'],
    ['{\n"a":\n}', 3, 'expected a value, but found "}"'],
    ['{"a": 1,\n,}', 2, 'expected a name, but found ","'],
    ['{"a": [1\n}', 2, 'expected "," or "]", but found "}"'],
    ['{}\n}', 2, '"}" comes after the end of the config'],
    ['{\n"a": {\n}\n', 3, 'the file ends where a closing "}" is still needed'],
  ])('in %j is at line %i: %s', (text, line, problem) => {
    const fault = findJsonFault(text);
    expect([lineOf(text, fault.index), fault.problem]).toEqual([line, problem]);
  });

  it('is found wherever JSON.parse finds one, and not before the damage', () => {
    const whole = JSON.stringify(keyChart, null, 2);
    const sign = fc.constantFrom('', ...'{}[]:,"\\\'x1\t'.split(''));
    const property = fc.property(fc.nat(whole.length), fc.nat(3), sign, (at, lost, inserted) => {
      const text = whole.slice(0, at) + inserted + whole.slice(at + lost);
      try {
        JSON.parse(text);
      } catch {
        const { index, problem } = findJsonFault(text);
        expect(problem).not.toBe('the file is empty');
        // A comma's fault is on the line before.
        expect(lineOf(text, index)).toBeGreaterThanOrEqual(lineOf(text, at) - 1);
      }
    });
    fc.assert(property, { numRuns: 1000 });
  });
});
