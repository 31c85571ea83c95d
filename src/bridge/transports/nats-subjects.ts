import type { Keys } from '../../bus/api/event.js';
import type { Message } from '../wire/frame.js';

/** A NATS server drops a client whose control line passes 4,096 bytes. */
const LONGEST_TOKEN = 200;
const HASHED_PREFIX = 100;

/** FNV-1a. Two keys may share a hash, since a receiver checks the keys in the message too. */
function hash(text: string): string {
  let sum = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) sum = Math.imul(sum ^ text.charCodeAt(index), 0x01000193);
  return (sum >>> 0).toString(16).padStart(8, '0');
}

const escapeUnit = (unit: string): string => `_${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Any key as one token of a subject, with no dot, space or wildcard. */
function tokenOf(key: string): string {
  const token = key.replace(/[^A-Za-z0-9-]/g, escapeUnit) || '_';
  return token.length > LONGEST_TOKEN ? `${token.slice(0, HASHED_PREFIX)}__${hash(token)}` : token;
}

export function subjectsToHear(root: string, address: string, keys: Keys): string[] {
  const tokens = keys ? new Set(keys.map(tokenOf)) : ['*'];
  return [
    `${root}._all`,
    `${root}._peer.${address}`,
    ...Array.from(tokens, (token) => `${root}._key.${token}`),
  ];
}

export function subjectsOf(root: string, message: Message): string[] {
  if (message.to !== undefined) return [`${root}._peer.${message.to}`];
  const keys = 'origin' in message ? message.keys : null;
  return keys ? keys.map((key) => `${root}._key.${tokenOf(key)}`) : [`${root}._all`];
}
