import { expect, test } from 'vitest';
import { nearKey } from '../../src/viewer/page/events/near-key.js';

const keys = ['receipt', 'user/12', 'tea'];

test.each(['reciept', 'receit', 'receipts', 'Receipt', 'deceipt'])(
  '%s is taken for a misspelling',
  (typed) => {
    expect(nearKey(typed, keys)).toBe('receipt');
  },
);

test.each(['receipt', 'recipe', 'user/13', 'sea'])('%s is taken to be meant', (typed) => {
  expect(nearKey(typed, keys)).toBeUndefined();
});
