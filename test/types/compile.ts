import { spawnSync } from 'node:child_process';

/** What the project's compiler prints for a project, and its exit status. */
export function compile(project) {
  const compiler = ['node_modules/typescript/bin/tsc', '--noErrorTruncation', '-p', project];
  const { stdout, status } = spawnSync(process.execPath, compiler, { encoding: 'utf8' });
  return { stdout, status };
}
