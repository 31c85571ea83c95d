import { explicitKind } from '../bus/api/data.js';
import { isThenable } from '../bus/support/values.js';
import type { BusEvent } from '../bus/api/event.js';
import type { InspectOptions } from './options.js';

/** A bounded copy of a value, as JSON. What JSON lacks is an object whose `MARK` field says what it was. */
export type Preview = null | boolean | number | string | Preview[] | { [field: string]: Preview };

export const MARK = '@';

const DEEPEST = 5;
const MOST_ITEMS = 30;
const LONGEST_STRING = 300;
/** Roughly in characters. A value that is begun is finished, so a preview can be one string longer. */
const BUDGET = 1000;
const COST_OF_VALUE = 8;
/** Printing a BigInt takes more than linear time. */
const LARGEST_BIGINT = 10n ** 100n;

const mark = (text: string): { [field: string]: Preview } => ({ [MARK]: text });

/** Keeps both ends of a long text, so that keys which differ only at the end stay apart. */
export function clip(text: string, longest = LONGEST_STRING): string {
  if (text.length <= longest) return text;
  return `${text.slice(0, longest - 60)}… (${text.length} characters) …${text.slice(-30)}`;
}

function* fieldsOf(value: object, names: Iterable<string | number>): Generator<[string, unknown]> {
  for (const name of names) {
    const field = Object.getOwnPropertyDescriptor(value, name);
    // A getter is the user's code, and looking at a payload must not run it.
    yield [String(name), field?.get ? GETTER : field?.value];
  }
}

const GETTER = Symbol('getter');

class Previewer {
  #budget = BUDGET;
  readonly #ancestors: object[] = [];

  copy(value: unknown): Preview {
    this.#budget -= COST_OF_VALUE;
    try {
      return typeof value === 'object' && value !== null ? this.#enter(value) : this.#copyPrimitive(value);
    } catch {
      return mark('[unreadable]');
    }
  }

  #spend(text: string): string {
    const clipped = clip(text);
    this.#budget -= clipped.length;
    return clipped;
  }

  #copyPrimitive(value: unknown): Preview {
    if (value === GETTER) return mark('[getter]');
    if (typeof value === 'string') return this.#spend(value);
    if (typeof value === 'function') return mark(`[function ${this.#spend(value.name) || 'anonymous'}]`);
    if (typeof value === 'bigint') {
      const isHuge = value > LARGEST_BIGINT || value < -LARGEST_BIGINT;
      return mark(isHuge ? '[a BigInt of over 100 digits]' : this.#spend(`${value}n`));
    }
    if (value === null || typeof value === 'boolean' || Number.isFinite(value)) return value as Preview;
    return mark(this.#spend(String(value as symbol | number | undefined)));
  }

  #enter(value: object): Preview {
    if (this.#ancestors.includes(value)) return mark('[circular]');
    if (this.#ancestors.length === DEEPEST) return mark(Array.isArray(value) ? '[…]' : '{…}');
    this.#ancestors.push(value);
    try {
      return this.#copyObject(value);
    } finally {
      this.#ancestors.pop();
    }
  }

  #copyObject(value: object): Preview {
    if (Array.isArray(value)) {
      const items = fieldsOf(value, Array.prototype.keys.call(value));
      return this.#copyList(items, value.length, ([, item]) => this.copy(item));
    }
    const prototype = Object.getPrototypeOf(value) as { constructor?: { name?: string } } | null;
    const name = this.#spend(prototype?.constructor?.name ?? 'Object');
    if (value instanceof Date) return mark(`Date(${value.toJSON() ?? 'invalid'})`);
    if (value instanceof RegExp || value instanceof URL || value instanceof String) {
      return mark(`${name}(${this.#spend(value.toString())})`);
    }
    if (value instanceof ArrayBuffer || value instanceof DataView)
      return mark(`${name}(${value.byteLength})`);
    if (value instanceof Map || value instanceof Set || ArrayBuffer.isView(value)) {
      const size = 'size' in value ? value.size : (value as Uint8Array).length;
      const items = this.#copyList(value as Iterable<unknown>, size, (item) => this.copy(item));
      return { ...mark(`${name}(${size})`), items };
    }
    const names = Object.keys(value);
    if (explicitKind(value)?.value !== value)
      return this.#copyFields(value, names, name === 'Object' ? '' : name);
    const { name: errorName, message } = value as Error;
    const hidden = ['cause', 'errors'].filter((field) => Object.hasOwn(value, field));
    const fields = new Set([...names.filter((field) => field !== 'name'), ...hidden]);
    return this.#copyFields(value, [...fields], this.#spend(`${errorName}: ${message}`));
  }

  #copyList<Item>(items: Iterable<Item>, size: number, copy: (item: Item) => Preview): Preview[] {
    const list: Preview[] = [];
    for (const item of items) {
      if (list.length === MOST_ITEMS || this.#budget <= 0)
        return [...list, mark(`… ${size - list.length} more`)];
      list.push(copy(item));
    }
    return list;
  }

  #copyFields(value: object, names: string[], heading: string): Preview {
    const fields = this.#copyList(fieldsOf(value, names), names.length, ([name, field]) => [
      // A field of the user's must not pass for the mark.
      this.#spend(name.startsWith(MARK) ? MARK + name : name),
      this.copy(field),
    ]).map((field) => (Array.isArray(field) ? field : ['…', field]) as [string, Preview]);
    return Object.fromEntries(heading ? [[MARK, heading], ...fields] : fields);
  }
}

/** Copies a value as it is now, or what `redact` shows in its place. It never throws. */
export function preview(value: unknown, event?: BusEvent, redact: InspectOptions['redact'] = false): Preview {
  if (redact === false) return new Previewer().copy(value);
  try {
    if (redact !== true) {
      const shown = redact(value, event);
      if (shown === value || !isThenable(shown)) return new Previewer().copy(shown);
      shown.then(undefined, () => {});
    }
  } catch {
    // A redaction that fails must hide the value, not show it.
  }
  return mark('[redacted]');
}
