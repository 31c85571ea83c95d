import { spawnSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';

describe('the types of the built package', () => {
  // An augmentation applies to a whole program, so it is compiled apart.
  it.each(['tsconfig.json', 'tsconfig.augmented.json'])('accept and reject the calls under %s', (project) => {
    const compiler = ['node_modules/typescript/bin/tsc', '-p', `test/types/${project}`];
    expect(spawnSync(process.execPath, compiler, { encoding: 'utf8' })).toMatchObject({
      stdout: '',
      status: 0,
    });
  });
});
