// The names that streams, subjects and consumers have on the server. They are part of the stored format.
import type { Rule } from '../bus/api/check-options.js';

/** With every byte escaped, a key and a group still fit the 4,096 bytes of a NATS control line. */
const LONGEST_NAME = 256;
const LONGEST_ID = 1024;

let encoder: TextEncoder | undefined;

export const utf8 = (text: string): Uint8Array<ArrayBuffer> => (encoder ??= new TextEncoder()).encode(text);

const hex = (byte: number): string => byte.toString(16).padStart(2, '0');

export const percentEncode = (text: string): string =>
  Array.from(utf8(text), (byte) => `%${hex(byte).toUpperCase()}`).join('');

/** Half of a surrogate pair has no UTF-8 form, so two different names could be stored as one. */
const fits = (value: unknown, bytes: number): boolean =>
  typeof value === 'string' &&
  !/\p{Surrogate}/u.test(value) &&
  (value.length * 3 <= bytes || utf8(value).length <= bytes);

const text = (bytes: number): Rule => [
  `well-formed text of 1 to ${bytes} bytes`,
  (value) => value !== '' && fits(value, bytes),
];

export const streamName: Rule = [
  'a name of 1 to 64 letters, digits, "_" or "-"',
  (value) => typeof value === 'string' && /^[\w-]{1,64}$/.test(value),
];
export const keyList: Rule = [
  `a list of at least one key, each well-formed text of at most ${LONGEST_NAME} bytes`,
  (value) => Array.isArray(value) && value.length > 0 && [...value].every((key) => fits(key, LONGEST_NAME)),
];
export const groupName: Rule = text(LONGEST_NAME);
export const eventId: Rule = text(LONGEST_ID);

/** Escapes what a token of a subject cannot hold: controls, spaces, wildcards, dots, the escape itself, or nothing. */
const token = (name: string): string => name.replace(/[^!-~\x80-\uffff]|[%*.>]/g, percentEncode) || '%';

const tokens = (key: string): string => key.split('.').map(token).join('.');

export const eventSubjects = (stream: string): string => `${stream}.events.>`;
export const eventSubject = (stream: string, key: string): string => `${stream}.events.${tokens(key)}`;

/** Dead letters have a stream of their own, so that they outlast `maxAge` and can be stored when the events' is full. */
export const deadStream = (stream: string): string => `${stream}_dead`;
export const deadSubjects = (stream: string): string => `${deadStream(stream)}.>`;
export const deadSubject = (stream: string, group: string, key: string): string =>
  `${deadStream(stream)}.${token(group)}.${tokens(key)}`;

/** A consumer's name is a folder's name on the server. The start is for people, and the hash keeps names apart. */
export async function consumerName(group: string, key: string): Promise<string> {
  const readable = (name: string): string => name.replace(/[^A-Za-z0-9]+/g, '-').slice(0, 32);
  const digest = await crypto.subtle.digest('SHA-256', utf8(`${token(group)}.${tokens(key)}`));
  return `${readable(group)}_${readable(key)}_${Array.from(new Uint8Array(digest, 0, 8), hex).join('')}`;
}
