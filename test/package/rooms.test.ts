import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { describe, expect, it } from 'vitest';

/** From the bottom up. A room imports only itself and those before it. */
const ROOMS = ['support', 'api', 'actors', 'delivery', 'keys', 'policies', 'members', 'waits', 'assembly'];
const OPEN_TO_ENTRY_POINTS = /^src\/(index|bus\/port|bus\/(api|support)\/.*)\.js$/;

const roomOf = (path) =>
  /^src\/bus\/(\w+)\//.exec(path)?.[1] ?? (/^src\/(bus\/|index\.)/.test(path) && 'assembly');

/** Why a file may not import a module, if that is so. Types count as imports. */
function objection(file, specifier) {
  const target = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : undefined;
  const room = roomOf(file);
  if (file.startsWith('machines/'))
    return (
      (target ? !target.startsWith('machines/') : specifier !== 'xstate') && 'a chart imports only xstate'
    );
  if (!room)
    return target && roomOf(target) && !OPEN_TO_ENTRY_POINTS.test(target) && 'it goes round the port';
  if (!target)
    return (specifier !== 'xstate' || room !== 'actors') && 'only actors/ imports a package, xstate';
  if (target.startsWith('machines/'))
    return ROOMS.indexOf(room) < ROOMS.indexOf('actors') && 'it knows a chart';
  if (!roomOf(target)) return 'the bus imports an optional entry point';
  if (room === 'delivery' && roomOf(target) === 'actors') return 'delivery knows nothing of charts';
  return ROOMS.indexOf(roomOf(target)) > ROOMS.indexOf(room) && 'it imports upwards';
}

const paths = ['src', 'machines'].flatMap((top) =>
  readdirSync(top, { recursive: true }).map((name) => posix.join(top, name.replaceAll('\\', '/'))),
);
const files = paths.filter((path) => posix.extname(path));
const importsOf = (file) =>
  Array.from(
    readFileSync(file, 'utf8').matchAll(/^(?:(?:import|export|\}) [^\n'=]*from|import) '([^']+)'/gm),
    ([, specifier]) => specifier,
  );

describe('the rooms', () => {
  it('import in one direction', () => {
    const found = files.flatMap((file) =>
      importsOf(file).flatMap((specifier) => {
        const reason = objection(file, specifier);
        return reason ? `${file} imports ${specifier}: ${reason}` : [];
      }),
    );
    expect(found).toEqual([]);
    expect(importsOf('src/bus/parts.ts')).toContain('./delivery/queue.js');
  });

  it('have no file in an import circle', () => {
    const targetsOf = (file) =>
      importsOf(file)
        .filter((specifier) => specifier.startsWith('.'))
        .map((specifier) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts'));
    const circleFrom = (file, path, targets) => {
      if (path.includes(file)) return [...path.slice(path.indexOf(file)), file];
      if (cleared.has(file)) return undefined;
      for (const target of targets(file)) {
        const circle = circleFrom(target, [...path, file], targets);
        if (circle) return circle;
      }
      return void cleared.add(file);
    };
    const cleared = new Set();
    expect(
      files.filter(roomOf).flatMap((file) => circleFrom(file, [], targetsOf)?.join(' > ') ?? []),
    ).toEqual([]);
    expect(circleFrom('a', [], (file) => [file === 'a' ? 'b' : 'a'])).toEqual(['a', 'b', 'a']);
  });

  it.each([
    ['src/bus/keys/a.ts', '../waits/wait.js'],
    ['src/bus/api/a.ts', '../parts.js'],
    ['src/bus/delivery/a.ts', '../actors/child.js'],
    ['src/bus/keys/a.ts', 'xstate'],
    ['src/bus/a.ts', '../bridge/index.js'],
    ['src/bridge/a.ts', '../bus/keys/key-life.js'],
    ['machines/a.ts', '../src/index.js'],
  ])('would object if %s imported %s', (file, specifier) => {
    expect(objection(file, specifier)).toBeTypeOf('string');
  });

  it('are all that src/bus holds, with no file loose in src and at most 20 in a folder', () => {
    const folders = files.map((file) => posix.dirname(file));
    expect(files.filter((file) => posix.dirname(file) === 'src')).toEqual(['src/index.ts']);
    expect(files.filter((file) => roomOf(file) && !ROOMS.includes(roomOf(file)))).toEqual([]);
    expect(folders.filter((folder) => folders.filter((each) => each === folder).length > 20)).toEqual([]);
  });
});
