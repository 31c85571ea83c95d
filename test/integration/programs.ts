import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** Finds a program that the tests need, and fails with the way to get it if it is missing. */
export function findProgram(names, variable, remedy) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const candidates = process.env[variable]
    ? [process.env[variable]]
    : names.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = candidates.find((path) => existsSync(path));
  if (!found) throw new Error(`${names[0]} was not found. ${remedy}, or set ${variable} to its path.`);
  return found;
}
