import { isObject } from '../../support/values.js';

const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  isObject(value) && Object.getPrototypeOf(value) === Object.prototype;

/** Joins two outputs for one value, since each schema may strip fields that the other needs. In a clash the first wins. */
export function merge(first: unknown, second: unknown): unknown {
  if (first === second) return first;
  if (Array.isArray(first) && Array.isArray(second))
    return first.map((item, index) => merge(item, second[index]));
  if (!isPlainObject(first) || !isPlainObject(second)) return first === undefined ? second : first;
  const merged = Object.entries(first).map(([name, value]) => [
    name,
    Object.hasOwn(second, name) ? merge(value, second[name]) : value,
  ]);
  return { ...second, ...Object.fromEntries(merged) };
}
