import { describe, expect, it } from 'vitest';
import { compile } from './compile.js';

describe('the types of the built package', () => {
  // An augmentation applies to a whole program, so it is compiled apart.
  it.each(['tsconfig.json', 'tsconfig.augmented.json'])('accept and reject the calls under %s', (project) => {
    expect(compile(`test/types/${project}`)).toEqual({ stdout: '', status: 0 });
  });

  it('name the valid keys, in one line, when a key is mistyped', () => {
    const { stdout } = compile('test/types/mistyped');
    expect(stdout.trim().split('\n')).toEqual(
      Array(4).fill(expect.stringMatching(/"name" \| "price"|matches price/)),
    );
  });
});
