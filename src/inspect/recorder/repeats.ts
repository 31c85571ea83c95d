import type { BusEvent } from '../../bus/api/event.js';
import { isObject } from '../../bus/support/values.js';
import type { LogEntry } from '../protocol.js';

const MOST_COMPARED = 1000;

/** Compares plain objects, arrays and dates by content, and all else by identity. It runs no getter. */
function isSame(first: unknown, second: unknown, budget: { left: number }): boolean {
  if (Object.is(first, second)) return true;
  if (!isObject(first) || !isObject(second)) return false;
  const prototype: unknown = Object.getPrototypeOf(first);
  if (prototype !== Object.getPrototypeOf(second)) return false;
  if (prototype === Date.prototype) return Number(first) === Number(second);
  if (prototype !== Object.prototype && prototype !== Array.prototype) return false;
  if (Array.isArray(first) && first.length > budget.left) return false;
  const names = Object.keys(first);
  if ((budget.left -= names.length) < 0 || names.length !== Object.keys(second).length) return false;
  return names.every((name) => {
    const [one, other] = [first, second].map((each) => Object.getOwnPropertyDescriptor(each, name));
    return one && other && !one.get && !other.get && isSame(one.value, other.value, budget);
  });
}

/** Finds data that is sent on the same keys twice, for one cause, before the running code has ended. */
export class Repeats {
  /** By the payload's preview. Emptied in a microtask, so no payload is kept. */
  readonly #sent = new Map<string, { id: number; data: unknown; count: number }>();

  /** The id of the earlier broadcast that this one repeats. Only the first repeat is told, so a loop gives one problem. */
  originalOf(entry: LogEntry, { id, data }: BusEvent): number | undefined {
    if (this.#sent.size === 0) void Promise.resolve().then(() => this.#sent.clear());
    const name = `${entry.cause ?? entry.causeEntry} ${String(entry.keys)} ${entry.text}`;
    const earlier = this.#sent.get(name);
    try {
      // Previews are alike also where they are clipped or redacted.
      if (earlier && isSame(earlier.data, data, { left: MOST_COMPARED }))
        return ++earlier.count === 2 ? earlier.id : undefined;
    } catch {
      // A revoked proxy cannot be compared.
    }
    this.#sent.set(name, { id, data, count: 1 });
    return undefined;
  }
}
