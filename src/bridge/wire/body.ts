import { explicitKind } from '../../bus/api/data.js';
import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import { QuickListenerTypeError } from '../../bus/api/errors.js';
import { createError, fillError, recordOf, type ErrorRecord } from './error-record.js';

/** A value in which each error is a record, and then those same records, to tell them from look-alike data. */
export type Body = readonly [value: unknown, ...errors: object[]];

/** A copy of a value that later changes cannot touch, and an estimate of its size. */
export interface Packed {
  readonly body: Body;
  readonly bytes: number;
}

/** Roughly what one value takes in memory, apart from its text or bytes. */
const BYTES_A_VALUE = 16;

type Fields = Record<string, unknown>;

const tagOf = (value: object): string => Object.prototype.toString.call(value);

/** Copies objects, arrays, maps and sets as structured clone does, with their cycles and shared parts. */
abstract class Copier {
  protected readonly copies = new Map<object, unknown>();

  /** Copies what is none of those four, or gives `undefined` for one that needs no special care. */
  protected abstract copySpecial(value: object, tag: string): unknown;

  copy(value: unknown): unknown {
    if (!isObject(value)) return value;
    const known = this.copies.get(value);
    if (known) return known;
    const tag = tagOf(value);
    return this.copySpecial(value, tag) ?? this.#copyParts(value, tag);
  }

  protected keep<Copy>(value: object, copy: Copy): Copy {
    this.copies.set(value, copy);
    return copy;
  }

  protected copyFields(from: object, to: object): object {
    for (const name of Object.keys(from)) this.copyField(from as Fields, to as Fields, name);
    return to;
  }

  protected copyField(from: Fields, to: Fields, name: string): void {
    const value = this.copy(from[name]);
    if (name !== '__proto__') to[name] = value;
    else Object.defineProperty(to, name, { value, enumerable: true, writable: true, configurable: true });
  }

  protected copyItem(item: unknown): unknown {
    return this.copy(item);
  }

  #copyParts(value: object, tag: string): object {
    if (tag === '[object Map]') {
      const map = this.keep(value, new Map());
      for (const [key, item] of value as Map<unknown, unknown>) map.set(this.copy(key), this.copy(item));
      return map;
    }
    if (tag === '[object Set]') {
      const set = this.keep(value, new Set());
      for (const item of value as Set<unknown>) set.add(this.copy(item));
      return set;
    }
    if (!Array.isArray(value)) return this.copyFields(value, this.keep(value, {}));
    const list = this.keep<unknown[]>(value, []);
    const names = Object.keys(value);
    const isDense = names.length === value.length && names.at(-1) === `${value.length - 1}`;
    if (isDense) for (let index = 0; index < names.length; index++) list.push(this.copyItem(value[index]));
    else this.copyFields(value, list);
    list.length = value.length;
    return list;
  }
}

const CONTAINERS = new Set(['[object Object]', '[object Array]', '[object Map]', '[object Set]']);

const isPlain = (value: object): boolean =>
  Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value) as object | null);

class Packer extends Copier {
  readonly errors: object[] = [];
  bytes = 0;
  /** Set in the plain objects and lists of an error, where what cannot be cloned is left out. */
  #isLenient = false;

  /** `check` throws for a value or field that the transport cannot carry. */
  constructor(private readonly check?: (value: unknown) => unknown) {
    super();
  }

  override copy(value: unknown): unknown {
    if (typeof value === 'function' || typeof value === 'symbol') {
      throw new QuickListenerTypeError(`It holds a ${typeof value}, which cannot be cloned.`);
    }
    this.bytes += BYTES_A_VALUE + (typeof value === 'string' ? value.length : 0);
    if (!this.#isLenient || !isObject(value) || isPlain(value)) return super.copy(value);
    // An instance goes whole or not at all, or an HTTP client's error would bring its sockets along.
    return this.#with(false, () => {
      const copy = super.copy(value);
      if (!explicitKind(value)) this.check?.(copy);
      return copy;
    });
  }

  protected override copyField(from: Fields, to: Fields, name: string): void {
    if (!this.#isLenient) return super.copyField(from, to, name);
    try {
      if (name === '__proto__') this.check?.({ [name]: null });
      super.copyField(from, to, name);
    } catch {
      this.copies.delete(Object.getOwnPropertyDescriptor(from, name)?.value as object);
    }
  }

  protected override copyItem(item: unknown): unknown {
    if (!this.#isLenient) return this.copy(item);
    const copy: { item?: unknown } = {};
    this.copyField({ item }, copy, 'item');
    return copy.item;
  }

  #with<Result>(isLenient: boolean, task: () => Result): Result {
    const before = this.#isLenient;
    this.#isLenient = isLenient;
    try {
      return task();
    } finally {
      this.#isLenient = before;
    }
  }

  protected copySpecial(value: object, tag: string): unknown {
    const kind = explicitKind(value);
    if (kind?.value === value) {
      const record = this.keep(value, {});
      this.errors.push(record);
      return this.#with(true, () => this.copyFields(recordOf(value as Error), record));
    }
    if (CONTAINERS.has(tag)) return undefined;
    if (ArrayBuffer.isView(value)) return this.keep(value, this.#copyView(value, tag));
    this.bytes += Number((value as ArrayBuffer).byteLength ?? (value as Blob).size) || 0;
    return this.keep(value, structuredClone(value));
  }

  /** A small `Buffer` is a view on Node's shared pool, and the rest of that pool must not leave the process. */
  #copyView({ buffer, byteOffset, byteLength }: ArrayBufferView, tag: string): unknown {
    const View = (globalThis as Record<string, unknown>)[tag.slice(8, -1)] as Uint8ArrayConstructor;
    if (tagOf(buffer) === '[object SharedArrayBuffer]') {
      return new View(buffer, byteOffset, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
    }
    if (byteLength === buffer.byteLength) return new View(this.copy(buffer) as ArrayBuffer);
    this.bytes += byteLength;
    return new View(buffer.slice(byteOffset, byteOffset + byteLength));
  }
}

class Unpacker extends Copier {
  constructor(private readonly records: ReadonlySet<unknown>) {
    super();
  }

  protected copySpecial(value: object, tag: string): unknown {
    if (!this.records.has(value)) return CONTAINERS.has(tag) ? undefined : value;
    const error = this.keep(value, createError(value));
    fillError(error, value as ErrorRecord, (field) => this.copy(field));
    return error;
  }
}

/** Throws for what cannot be cloned, unless it is in an error, which then goes without it. */
export function pack(value: unknown, check?: (value: unknown) => unknown): Packed {
  const packer = new Packer(check);
  const copy = packer.copy(value);
  return { body: [copy, ...packer.errors], bytes: packer.bytes };
}

export function unpack(body: Body): unknown {
  return body.length === 1 ? body[0] : new Unpacker(new Set(body.slice(1))).copy(body[0]);
}

/** For a body that must hold a list of responses or errors. */
export function unpackList(body: Body): unknown[] {
  const list = unpack(body);
  if (!Array.isArray(list)) throw badInput('Its responses or errors', 'a list', list);
  return list;
}
