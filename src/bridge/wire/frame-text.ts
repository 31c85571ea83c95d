import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import { soon } from '../../bus/support/tasks.js';
import { unflatten } from './devalue.js';
import { frameOf, VERSION, type EventMessage, type Message } from './frame.js';
import { MOST_BYTES_A_UNIT } from './utf-8.js';

/** A frame that has a body, which is from `packAsText`: data, an error, a response or a failure. */
type WithBody = Partial<Omit<EventMessage, 'type'>> & {
  type: string;
  isError?: boolean;
  body: [field: string];
};

/** How every text from a link begins. */
export const openingOf = (from: string): string => `{"quickListener":${VERSION},"from":"${from}"`;

// The fields are written by hand, which takes a fraction of the time. Only keys and groups can need escaping.
function sharedText({ type, to, origin, keys, seq, group, notFor, onlyFor }: WithBody): string {
  let text = `,"type":"${type}"`;
  if (to !== undefined) text += `,"to":"${to}"`;
  if (origin !== undefined) text += `,"origin":"${origin}","keys":${JSON.stringify(keys)}`;
  if (seq !== undefined) text += `,"seq":${seq}`;
  if (group !== undefined) text += `,"group":${JSON.stringify(group)}`;
  if (notFor) text += `,"notFor":${JSON.stringify(notFor)}`;
  if (onlyFor !== undefined) text += `,"onlyFor":${JSON.stringify(onlyFor)}`;
  return text;
}

function ownText({ id, originId, awaited, wants, late, trace, isError, body }: WithBody): string {
  let text = `"id":${id}`;
  if (originId !== undefined) text += `,"originId":${originId}`;
  if (isError !== undefined) text += `,"isError":${isError}`;
  if (awaited) text += ',"awaited":true';
  if (wants) text += `,"wants":"${wants}"`;
  if (late) text += ',"late":true';
  if (trace) text += `,"trace":${JSON.stringify(trace)}`;
  return `${text},${body[0]}`;
}

function canShare(first: WithBody, next: WithBody): boolean {
  if (first.notFor || first.onlyFor !== undefined) return false;
  if (first.type !== next.type || first.to !== next.to || first.origin !== next.origin) return false;
  const [keys, others] = [first.keys, next.keys];
  if (keys === others) return true;
  return keys?.length === others?.length && !keys?.some((key, at) => key !== others?.[at]);
}

const LONGEST_RUN = 32_000;
/** The braces, commas and field name around each frame of a run. */
const PUNCTUATION = 16;
// Each part of a weave names the keys of the later ones, and these bounds leave room for that.
const MOST_RUNS = 32;
const LONGEST_WOVEN_KEY = 100;
const LEAST_LIMIT_TO_WEAVE = 128_000;

const fitsWeave = ({ type, awaited, keys }: WithBody): boolean =>
  type === 'data' && !awaited && keys?.length === 1 && (keys[0] as string).length <= LONGEST_WOVEN_KEY;

/** A frame may go only `alone`, or share a text with those just before it, or with any on its key in this tick. */
export type Packing = 'alone' | 'run' | 'weave';

export interface TextSink {
  /** The most bytes that one text may take. */
  limit(): number;
  /** Sends a text to the audience of its first frame, or throws. */
  write(text: string, first: Message): void;
  /** A run that `add` had accepted could not be written. */
  onLost(cause: unknown, count: number): void;
}

/** Frames for one audience, as the text that follows its opening. */
interface Run {
  readonly first: Message & WithBody;
  text: string;
  count: number;
}

/**
 * Writes frames as JSON. A run of frames for one audience, made in one tick, shares a text: a message
 * costs NATS far more than a small body does. Broadcasts that alternate between keys make a weave: a run for
 * each key, which their receiver puts back in order.
 */
export class FrameWriter {
  readonly #opening: string;
  #runs: Run[] = [];
  /** Of all the runs. A short weave lets the receiver start while the sender goes on. */
  #length = 0;
  /** Whether all the runs may be part of a weave, and whether they are. */
  #canWeave = false;
  #isWoven = false;

  constructor(
    private readonly from: string,
    private readonly sink: TextSink,
  ) {
    this.#opening = openingOf(from);
  }

  /** Throws if this frame cannot be carried, and then harms no other. */
  add(given: Message, packing: Packing = 'run'): void {
    const frame = given as Message & WithBody;
    if (frame.body === undefined) {
      this.flush();
      return this.sink.write(JSON.stringify(frameOf(this.from, given)), given);
    }
    const own = ownText(frame);
    const limit = this.sink.limit();
    const room = Math.min(LONGEST_RUN, limit / MOST_BYTES_A_UNIT) - PUNCTUATION - this.#opening.length;
    const isWeavable = packing === 'weave' && limit >= LEAST_LIMIT_TO_WEAVE && fitsWeave(frame);
    const weaves = isWeavable && this.#canWeave;
    const last = this.#runs.at(-1);
    const run = weaves ? this.#runs.find(({ first }) => first.keys?.[0] === frame.keys?.[0]) : last;
    const mayJoin = packing !== 'alone' && (weaves || !this.#isWoven);
    if (run && mayJoin && this.#length + own.length < room && canShare(run.first, frame)) {
      run.text += run.count++ === 1 ? `,"more":[{${own}}` : `,{${own}}`;
      this.#length += own.length + PUNCTUATION;
      this.#isWoven ||= run !== last;
      this.#canWeave = weaves;
      return;
    }
    const text = `${sharedText(frame)},${own}`;
    if (!weaves || run || this.#length + text.length >= room || this.#runs.length === MOST_RUNS) this.flush();
    // What may be too large goes at once, so that its refusal reaches the caller.
    if (text.length >= room) return this.sink.write(`${this.#opening}${text}}`, frame);
    this.#runs.push({ first: frame, text, count: 1 });
    this.#length += text.length;
    this.#canWeave = isWeavable;
    if (!last) soon(this.flush);
  }

  readonly flush = (): void => {
    const [runs, isWoven] = [this.#runs, this.#isWoven];
    if (runs.length === 0) return;
    this.#runs = [];
    this.#length = 0;
    this.#canWeave = this.#isWoven = false;
    for (const [place, { first, text, count }] of runs.entries()) {
      // Release 0.1.0 drops what is older than a sender's last, so each part has a sender's name of its own.
      const opening = isWoven ? openingOf(`${this.from}-${place}`) : this.#opening;
      const next = isWoven && runs.slice(place + 1).map((run) => run.first.keys?.[0]);
      const weave = next ? `,"weave":${runs[0]?.first.id},"next":${JSON.stringify(next)}` : '';
      try {
        this.sink.write(`${opening}${text}${count > 1 ? ']' : ''}${weave}}`, first);
      } catch (cause) {
        this.sink.onLost(cause, count);
      }
    }
  };
}

/** Passes on each message in a text, yet to be checked. One that is malformed does not stop the rest. */
export function readText(
  read: () => string,
  onMessage: (message: unknown) => void,
  onMalformed: (cause: unknown) => void,
): void {
  const take = (message: Record<string, unknown>): void => {
    try {
      if (message.flatBody !== undefined) message.body = unflatten(message.flatBody as unknown[]);
    } catch (cause) {
      return onMalformed(cause);
    }
    onMessage(message);
  };
  let first: unknown;
  try {
    first = JSON.parse(read());
  } catch (cause) {
    return onMalformed(cause);
  }
  // Another version's fields are not read, so that the version is what gets reported.
  if (!isObject(first) || first.quickListener !== VERSION) return onMessage(first);
  const { quickListener, type, to, origin, keys, group, weave, next, more = [] } = first;
  if (weave !== undefined && typeof first.from === 'string') first.from = first.from.replace(/-\d+$/, '');
  // Only the last frame of a text says what follows.
  let left = Array.isArray(more) ? more.length : 0;
  if (next !== undefined && left > 0) first.next = undefined;
  take(first);
  if (!Array.isArray(more)) return onMalformed(badInput('Its field "more"', 'a list', more));
  const { from } = first;
  let { seq } = first;
  for (const item of more as (Record<string, unknown> | null)[]) {
    const { id, originId, awaited, wants, late, trace, isError, body, flatBody } = item ?? {};
    if (typeof seq === 'number') seq++;
    // prettier-ignore
    take({
      quickListener, from, type, to, origin, keys, group, seq, weave, next: --left === 0 ? next : undefined,
      id, originId, awaited, wants, late, trace, isError, body, flatBody,
    });
  }
}
