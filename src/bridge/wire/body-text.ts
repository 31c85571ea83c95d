import { isObject } from '../../bus/support/values.js';
import { pack, type Packed } from './body.js';
import { stringify } from './devalue.js';

/** Whether JSON carries a value exactly: it knows no other types, no holes and no shared parts. */
function fitsJson(value: unknown, seen: Set<object>): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (!isObject(value)) return typeof value === 'string' || typeof value === 'boolean' || value === null;
  if (seen.has(value) || 'toJSON' in value) return false;
  seen.add(value);
  if (Array.isArray(value)) {
    for (const item of value) if (!fitsJson(item, seen)) return false;
    return true;
  }
  if (Object.getPrototypeOf(value) !== Object.prototype) return false;
  for (const name in value) if (!fitsJson(value[name], seen)) return false;
  return true;
}

/** Packs a value for `FrameWriter`, as the field that will carry it. Text is a copy in itself. */
export function packAsText(value: unknown): Packed {
  const field = fitsJson(value, new Set())
    ? `"body":[${JSON.stringify(value)}]`
    : `"flatBody":${stringify(pack(value, stringify).body)}`;
  return { body: [field], bytes: field.length };
}
