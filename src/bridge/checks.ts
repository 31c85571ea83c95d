import { badInput, isObject } from '../describe.js';

export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

export const flag: Rule = ['true or false', (value) => typeof value === 'boolean'];

export const keysOrAll: Rule = [
  'a list of strings, or null for all keys',
  // Unlike `every`, `findIndex` visits holes.
  (value) =>
    value === null || (Array.isArray(value) && value.findIndex((key) => typeof key !== 'string') === -1),
];

export const optional = ([expected, accepts]: Rule): Rule => [
  expected,
  (value) => value === undefined || accepts(value),
];

export function hasMethods(value: unknown, ...names: string[]): boolean {
  return isObject(value) && names.every((name) => typeof value[name] === 'function');
}

export function checkOptions(caller: string, options: unknown, rules: Record<string, Rule>): void {
  const names = Object.keys(rules);
  if (!isObject(options) || Array.isArray(options)) {
    throw badInput(`${caller}(): the options`, `an object with ${names[0]}`, options);
  }
  for (const name in options) {
    if (!names.includes(name))
      throw badInput(`${caller}(): an option's name`, `one of ${names.join(', ')}`, name);
  }
  for (const [name, [expected, accepts]] of Object.entries(rules)) {
    if (!accepts(options[name])) throw badInput(`${caller}(): ${name}`, expected, options[name]);
  }
}
