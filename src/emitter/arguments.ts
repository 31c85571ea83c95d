// A broadcast has one value, and an `emit` has any number of arguments.
import { isObject } from '../bus/support/values.js';

/** The data of an `emit` with several arguments. It is plain, so that it crosses a bridge and can be stored. */
type SeveralArguments = { $arguments: unknown[] };

function isSeveral(data: unknown): data is SeveralArguments {
  try {
    return isObject(data) && Object.hasOwn(data, '$arguments') && Array.isArray(data.$arguments);
  } catch {
    // A proxy that refuses to be looked at is still somebody's argument.
    return false;
  }
}

/** One argument is the data itself, unless it would be mistaken for several. */
export function toData(list: unknown[]): unknown {
  return list.length > 1 || isSeveral(list[0]) ? { $arguments: list } : list[0];
}

export function toArguments(data: unknown): unknown[] {
  if (data === undefined) return [];
  return isSeveral(data) ? data.$arguments : [data];
}
