/** The checks that exist: for each kind, the rule that each names and the file that it is in. */
type Checks = Record<'model' | 'property' | 'tests', { rule: string; file?: string }[]>;

/** Each `### rule` of a specification, with what its `Checks:` line claims. */
function readRules(specification: string) {
  return specification
    .split(/^### /m)
    .slice(1)
    .map((section) => {
      const line = /^Checks: (.*)\.$/m.exec(section)?.[1];
      const claims = (line?.split(', ') ?? []).map((claim) => {
        const [, kind = claim, file] = /^(\w+) in `(.+)`$/.exec(claim) ?? [];
        return { kind, file };
      });
      return { name: section.slice(0, section.indexOf('\n')), claims };
    });
}

/** Where a specification and the checks do not match. */
export function mismatches(specification: string, checks: Checks): string[] {
  const rules = readRules(specification);
  const names = rules.map(({ name }) => name);
  const found = names
    .filter((name, index) => names.indexOf(name) < index)
    .map((name) => `${name} is stated twice`);
  for (const { name, claims } of rules) {
    if (claims.length === 0) found.push(`${name} has no check`);
    for (const { kind, file } of claims) {
      const exists = checks[kind]?.some((check) => check.rule === name && check.file === file);
      if (!exists) found.push(`${name} claims a check that does not exist: ${kind} ${file ?? ''}`.trim());
    }
  }
  for (const [kind, ofKind] of Object.entries(checks)) {
    for (const { rule, file = kind } of ofKind) {
      // A title of one word may be the name of a function, and is not taken for a rule.
      const isRule = kind !== 'tests' || rule.includes('-');
      if (isRule && !names.includes(rule))
        found.push(`${file} checks ${rule}, which is no rule of docs/spec.md`);
    }
  }
  return found;
}
