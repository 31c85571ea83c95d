import { spanText } from '../../inspect/span-text.js';

const whole = new Intl.NumberFormat('en');
const compact = new Intl.NumberFormat('en', { notation: 'compact' });

export const countText = (count: number): string => (count < 100_000 ? whole : compact).format(count);

export const counted = (count: number, noun: string): string =>
  `${countText(count)} ${noun}${count === 1 ? '' : 's'}`;

export function clockText(at: number): string {
  const date = new Date(at);
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`;
}

/** Like `spanText`, and fine enough for a callback. */
export function durationText(milliseconds: number): string {
  if (milliseconds < 0.01) return '<0.01 ms';
  return milliseconds < 10
    ? `${Number(milliseconds.toFixed(milliseconds < 1 ? 2 : 1))} ms`
    : spanText(milliseconds);
}

export const keyText = (key: string): string => (key.trim() === '' ? JSON.stringify(key) : key);

export function keysText(keys: string[] | null): string {
  return keys === null ? '(all keys)' : keys.map(keyText).join(', ') || '(no key)';
}

/** What a listener or a wait is on. */
export const addressOf = ({
  keys,
  pattern,
}: {
  keys: string[] | null;
  pattern?: string | undefined;
}): string => pattern ?? keysText(keys);
