import type { Keys } from '../../bus/api/event.js';
import { RecentMap } from '../support/recent-map.js';
import { checksum } from '../wire/checksum.js';
import type { Message } from '../wire/frame.js';

/** A NATS server drops a client whose control line passes 4,096 bytes. */
const LONGEST_TOKEN = 200;
const HASHED_PREFIX = 100;
const MOST_CACHED = 1_000;

/** Two keys may share a hash, since a receiver checks the keys in the message too. */
const hash = (text: string): string => checksum(text).toString(16).padStart(8, '0');

const escapeUnit = (unit: string): string => `_${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** Any key as one token of a subject, with no dot, space or wildcard. */
function tokenOf(key: string): string {
  const token = key.replace(/[^A-Za-z0-9-]/g, escapeUnit) || '_';
  return token.length > LONGEST_TOKEN ? `${token.slice(0, HASHED_PREFIX)}__${hash(token)}` : token;
}

/** The subjects under one root. */
export class Subjects {
  /** Carries greetings, and null-key events. */
  readonly all: string;
  readonly #ofKey = new RecentMap<string, string>(MOST_CACHED);

  readonly #spell = (key: string): string => `${this.root}._key.${tokenOf(key)}`;

  constructor(private readonly root: string) {
    this.all = `${root}._all`;
  }

  has(subject: string): boolean {
    return subject.startsWith(`${this.root}._`);
  }

  isOfKey(subject: string): boolean {
    return subject.startsWith(`${this.root}._key.`);
  }

  isOfPeer(subject: string): boolean {
    return subject.startsWith(this.ofPeer(''));
  }

  ofPeer(address: string): string {
    return `${this.root}._peer.${address}`;
  }

  ofKey(key: string): string {
    return this.#ofKey.obtain(key, this.#spell);
  }

  /** What a link subscribes to for the events on these keys. */
  toHear(keys: Keys): string[] {
    return keys ? [...new Set(keys.map((key) => this.ofKey(key)))] : [`${this.root}._key.*`];
  }

  ofAddress(keys: Keys): string[] {
    return keys ? keys.map((key) => this.ofKey(key)) : [this.all];
  }

  ofMessage(message: Message): string[] {
    if (message.to !== undefined) return [this.ofPeer(message.to)];
    return this.ofAddress('origin' in message ? message.keys : null);
  }
}
