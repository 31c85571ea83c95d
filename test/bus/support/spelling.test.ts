import { expect, it } from 'vitest';
import { isOneSlipApart } from '../../../src/bus/support/spelling.js';

const LETTERS = ['a', 'b', 'c'];
const wordsOf = (length) =>
  length === 0 ? [''] : wordsOf(length - 1).flatMap((word) => LETTERS.map((letter) => word + letter));

function slipsOf(word) {
  return Array.from({ length: word.length + 1 }, (_, at) => {
    const [head, tail] = [word.slice(0, at), word.slice(at)];
    return [
      head + tail.slice(1),
      head + tail.slice(1, 2) + tail.slice(0, 1) + tail.slice(2),
      ...LETTERS.flatMap((letter) => [head + letter + tail, head + letter + tail.slice(1)]),
    ];
  }).flat();
}

it('finds exactly the words that one slip of typing makes of a word', () => {
  const words = [0, 1, 2, 3, 4].flatMap(wordsOf);
  for (const word of words) {
    const slips = slipsOf(word);
    expect(words.filter((other) => isOneSlipApart(word, other))).toEqual(
      words.filter((other) => slips.includes(other)),
    );
  }
});
