// An event's headers and body, in version 1 of the stored format. docs/spec-durable.md describes it.
import { headers, type MsgHdrs } from '@nats-io/nats-core';
import { stringify, unflatten } from '../bridge/wire/devalue.js';
import { describe } from '../bus/api/describe.js';
import { isObject } from '../bus/support/values.js';
import { percentEncode, utf8 } from './names.js';

const VERSION = '1';
const JSON_TYPE = 'application/json';
const DEVALUE_TYPE = 'application/vnd.quick-listener.devalue+json';

export const HEADER = {
  id: 'ce-id',
  format: 'quick-listener-format',
  /** On a dead letter that was retried: the one group that is to handle it. */
  onlyGroup: 'quick-listener-only-group',
} as const;

/** Headers, by their names in lower case. */
export type Fields = Record<string, string>;

export interface StoredEvent {
  readonly fields: Fields;
  readonly body: Uint8Array;
}

/**
 * Escapes a header's value as CloudEvents does. Server 2.9 finds its own headers by searching the whole block, values
 * included, so "Nats-" is escaped as well.
 */
export const escapeValue = (text: string): string => text.replace(/[^!#$&-~]+|(?<=Nats)-/g, percentEncode);

export function unescapeValue(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    // Another client may not have escaped its "%".
    return text;
  }
}

/** Whether JSON gives back an equal value. `parents` finds cycles. */
function fitsJson(value: unknown, parents: object[]): boolean {
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (!isObject(value)) return typeof value === 'string' || typeof value === 'boolean' || value === null;
  // By depth and not by identity, so that an object from another realm is plain too.
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isPlain = Array.isArray(value) || !prototype || !Object.getPrototypeOf(prototype);
  if (!isPlain || parents.includes(value)) return false;
  parents.push(value);
  for (const part of Array.isArray(value) ? value : Object.values(value))
    if (!fitsJson(part, parents)) return false;
  parents.pop();
  return true;
}

/** An event, and what the server deduplicates it by. */
export interface NewEvent extends StoredEvent {
  readonly messageId: string;
}

/** Gives the function that writes a key's events. It throws for data such as a function or an instance of a class. */
export function eventWriter(stream: string, key: string): (id: string, data: unknown) => NewEvent {
  const source = escapeValue(`/${stream}/${encodeURIComponent(key)}`);
  const type = escapeValue(key);
  return (plainId, data) => {
    const id = escapeValue(plainId);
    const isJson = fitsJson(data, []);
    return {
      // The server deduplicates across a stream, and an order's id may well be used on several keys.
      messageId: `key=${type} id=${id}`,
      fields: {
        'ce-specversion': '1.0',
        'ce-id': id,
        'ce-source': source,
        'ce-type': type,
        'ce-time': new Date().toISOString(),
        'content-type': isJson ? JSON_TYPE : DEVALUE_TYPE,
        'quick-listener-format': VERSION,
      },
      body: utf8(isJson ? JSON.stringify(data) : stringify(data)),
    };
  };
}

export function toHeaders(fields: Fields): MsgHdrs {
  const written = headers();
  for (const name in fields) written.append(name, fields[name] as string);
  return written;
}

export function fieldsOf(read: () => MsgHdrs | undefined): Fields {
  const fields: Fields = {};
  try {
    for (const [name, values] of read() ?? []) fields[name.toLowerCase()] = values[0] ?? '';
  } catch {
    // The client parses headers when they are first read, and throws at a malformed one.
    fields['content-type'] = 'unknown/malformed-headers';
  }
  return fields;
}

/** An event from another client may have no id, and is then known by its place in the stream. */
export function idOf(fields: Fields, stream: string, sequence: number): string {
  return unescapeValue(fields[HEADER.id] ?? '') || fields['nats-msg-id'] || `${stream}:${sequence}`;
}

let decoder: TextDecoder | undefined;

/** Throws for a body that cannot be read. */
export function readData({ fields, body }: StoredEvent): unknown {
  const version = fields[HEADER.format] ?? VERSION;
  if (version !== VERSION)
    throw new Error(`It is stored in format ${describe(version)}, which needs a later quick-listener.`);
  const declared = fields['content-type'] || fields['ce-datacontenttype'] || JSON_TYPE;
  const type = declared === JSON_TYPE ? declared : declared.replace(/\s*;.*/, '').toLowerCase();
  if (type !== JSON_TYPE && type !== DEVALUE_TYPE)
    throw new Error(`Its content-type is ${describe(declared)}, and not ${JSON_TYPE}.`);
  decoder ??= new TextDecoder('utf-8', { fatal: true });
  const parsed: unknown = JSON.parse(decoder.decode(body));
  return type === JSON_TYPE ? parsed : unflatten(parsed as number | unknown[]);
}
