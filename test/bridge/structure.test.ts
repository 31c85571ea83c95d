import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { describe, expect, it } from 'vitest';

const ROOT = 'src/bridge';
/** From the bottom up. A folder imports only itself and those before it, and the loose files come last. */
const FOLDERS = [
  'support',
  'wire',
  'transports',
  'context',
  'peers',
  'outgoing',
  'incoming',
  'protocols',
  '.',
];

/** For each file, the files of the bridge that it imports or exports from. Types count. */
const imports = new Map(
  readdirSync(ROOT, { recursive: true })
    .map((name) => name.replaceAll('\\', '/'))
    .filter((file) => file.endsWith('.ts'))
    .map((file) => {
      const found = readFileSync(`${ROOT}/${file}`, 'utf8').matchAll(/(?:from |import ?\(?)'(\.[^']+)\.js'/g);
      const targets = Array.from(found, ([, path]) => `${posix.join(posix.dirname(file), path)}.ts`);
      return [file, targets.filter((target) => !target.startsWith('../'))];
    }),
);

/** The files that can be reached from themselves. */
function inCircles(graph) {
  return [...graph.keys()].filter((file) => {
    const reached = new Set(graph.get(file));
    for (const each of reached) for (const next of graph.get(each)) reached.add(next);
    return reached.has(file);
  });
}

describe('the files of the bridge', () => {
  it('are in no import circle, types included', () => {
    expect(imports.get('incoming/replies.ts')).toContain('context/link-context.ts');
    expect(inCircles(imports)).toEqual([]);
  });

  it('would be found in one if the context of a link named one of its parts', () => {
    const changed = new Map(imports).set('context/link-context.ts', ['incoming/incoming.ts']);
    expect(inCircles(changed)).toEqual(expect.arrayContaining(['context/link-context.ts', 'peers/peers.ts']));
  });

  it('import only from their own folder and those below it', () => {
    const levelOf = (file) => FOLDERS.indexOf(posix.dirname(file));
    const upwards = [...imports].flatMap(([file, targets]) =>
      targets.filter((target) => levelOf(target) > levelOf(file)).map((target) => [file, target]),
    );
    expect([upwards, [...imports.keys()].filter((file) => levelOf(file) < 0)]).toEqual([[], []]);
  });
});
