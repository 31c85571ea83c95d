import { badInput } from '../../bus/api/describe.js';
import { isObject } from '../../bus/support/values.js';
import type { Keys } from '../../bus/api/event.js';
import { soon } from '../../bus/support/tasks.js';
import { unflatten } from './devalue.js';
import { frameOf, VERSION, type Message } from './frame.js';
import { MOST_BYTES_A_UNIT } from './utf-8.js';

/** The fields of a frame that has a body: data, an error, a response or a failure. */
interface Laden {
  readonly type: string;
  readonly to?: string;
  readonly origin?: string;
  readonly keys?: Keys;
  readonly id: number;
  readonly originId?: number;
  readonly awaited?: boolean;
  readonly wants?: string;
  readonly seq?: number;
  readonly group?: string;
  readonly isError?: boolean;
  /** From `packAsText`. */
  readonly body: readonly [field: string];
}

/** How every text from a link begins. */
export const openingOf = (from: string): string => `{"quickListener":${VERSION},"from":"${from}"`;

// The fields are written by hand, which takes a fraction of the time. Only keys and groups can need escaping.
function sharedText(from: string, { type, to, origin, keys, seq, group }: Laden): string {
  let text = `${openingOf(from)},"type":"${type}"`;
  if (to !== undefined) text += `,"to":"${to}"`;
  if (origin !== undefined) text += `,"origin":"${origin}","keys":${JSON.stringify(keys)}`;
  if (seq !== undefined) text += `,"seq":${seq}`;
  if (group !== undefined) text += `,"group":${JSON.stringify(group)}`;
  return text;
}

function ownText({ id, originId, awaited, wants, isError, body }: Laden): string {
  let text = `"id":${id}`;
  if (originId !== undefined) text += `,"originId":${originId}`;
  if (isError !== undefined) text += `,"isError":${isError}`;
  if (awaited) text += ',"awaited":true';
  if (wants) text += `,"wants":"${wants}"`;
  return `${text},${body[0]}`;
}

function canShare(first: Laden, next: Laden): boolean {
  if (first.type !== next.type || first.to !== next.to || first.origin !== next.origin) return false;
  const [keys, others] = [first.keys, next.keys];
  return (
    keys === others || (keys?.length === others?.length && !keys?.some((key, at) => key !== others?.[at]))
  );
}

const LONGEST_RUN = 32_000;
/** The braces, commas and field name around each frame of a run. */
const PUNCTUATION = 16;

export interface TextSink {
  /** The most bytes that one text may take. */
  limit(): number;
  /** Sends a text to the audience of its first frame, or throws. */
  write(text: string, first: Message): void;
  /** A run that `add` had accepted could not be written. */
  onLost(cause: unknown, count: number): void;
}

/**
 * Writes frames as JSON. A run of frames for one audience, made in one tick, shares a text: a message
 * costs NATS far more than a small body does.
 */
export class FrameWriter {
  #run: { readonly first: Message & Laden; text: string; count: number } | undefined;

  constructor(
    private readonly from: string,
    private readonly sink: TextSink,
  ) {}

  /** Throws if this frame cannot be carried, and then harms no other. With `isAlone`, it joins no run. */
  add(given: Message, isAlone = false): void {
    const frame = given as Message & Laden;
    if (frame.body === undefined) {
      this.flush();
      return this.sink.write(JSON.stringify(frameOf(this.from, given)), given);
    }
    const own = ownText(frame);
    const room = Math.min(LONGEST_RUN, this.sink.limit() / MOST_BYTES_A_UNIT) - PUNCTUATION;
    const run = this.#run;
    if (run && !isAlone && run.text.length + own.length < room && canShare(run.first, frame)) {
      run.text += run.count++ === 1 ? `,"more":[{${own}}` : `,{${own}}`;
      return;
    }
    this.flush();
    const text = `${sharedText(this.from, frame)},${own}`;
    // What may be too large goes at once, so that its refusal reaches the caller.
    if (text.length >= room) return this.sink.write(`${text}}`, frame);
    this.#run = { first: frame, text, count: 1 };
    if (!run) soon(this.flush);
  }

  readonly flush = (): void => {
    const run = this.#run;
    if (!run) return;
    this.#run = undefined;
    try {
      this.sink.write(run.text + (run.count > 1 ? ']}' : '}'), run.first);
    } catch (cause) {
      this.sink.onLost(cause, run.count);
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
  take(first);
  const { quickListener, from, type, to, origin, keys, group, more = [] } = first;
  if (!Array.isArray(more)) return onMalformed(badInput('Its field "more"', 'a list', more));
  let { seq } = first;
  for (const item of more as (Record<string, unknown> | null)[]) {
    const { id, originId, awaited, wants, isError, body, flatBody } = item ?? {};
    if (typeof seq === 'number') seq++;
    // prettier-ignore
    take({ quickListener, from, type, to, origin, keys, group, seq, id, originId, awaited, wants, isError, body, flatBody });
  }
}
