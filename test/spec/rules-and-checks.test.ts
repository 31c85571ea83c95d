import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { NAMED_PROPERTIES } from '../../properties/named/index.js';
import { RULES, UNLISTED_RULES } from '../../properties/rules.js';
import { mismatches } from './rules-and-checks.js';

const root = new URL('../../', import.meta.url);
const read = (file) => readFileSync(new URL(file, root), 'utf8');

function search(folder, suffix, pattern) {
  return readdirSync(new URL(folder, root), { recursive: true })
    .filter((name) => name.endsWith(suffix))
    .map((name) => `${folder}/${name.replaceAll('\\', '/')}`)
    .flatMap((file) => [...read(file).matchAll(pattern)].map(([, rule]) => ({ rule, file })));
}

const specification = readdirSync(new URL('docs', root))
  .filter((name) => name.startsWith('spec'))
  .map((name) => read(`docs/${name}`))
  .join('\n');
const checks = {
  model: [...RULES, ...UNLISTED_RULES].map((rule) => ({ rule })),
  property: search('properties/named', '.ts', /^ {2}'?([a-z-]+)'?: forAll\(/gm),
  tests: ['test', 'properties'].flatMap((folder) =>
    search(folder, '.test.ts', /^ *describe\('([a-z][a-z\d-]*)'/gm),
  ),
};

it('has a check for each rule, and a rule for each check', () => {
  expect(mismatches(specification, checks)).toEqual([]);
});

it('finds exactly the named properties that run', () => {
  expect(checks.property.map(({ rule }) => rule).sort()).toEqual(Object.keys(NAMED_PROPERTIES).sort());
});

it.each([
  ['### new-rule\n\nIt holds.\n', 'new-rule has no check'],
  ['### new-rule\n\nChecks: model.\n', 'new-rule claims a check that does not exist: model'],
  [
    '### new-rule\n\nChecks: tests in `test/keys.test.ts`.\n',
    'new-rule claims a check that does not exist: tests test/keys.test.ts',
  ],
  ['### fifo\n\nChecks: model.\n', 'fifo is stated twice'],
])('notices the addition %j', (addition, mismatch) => {
  expect(mismatches(specification + addition, checks)).toContain(mismatch);
});

it('notices a check that names no rule', () => {
  const tests = [...checks.tests, { rule: 'no-such-rule', file: 'test/new.test.ts' }];
  expect(mismatches(specification, { ...checks, tests })).toContain(
    'test/new.test.ts checks no-such-rule, which is no rule of docs/spec.md',
  );
});
