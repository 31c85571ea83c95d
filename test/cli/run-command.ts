import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import manifest from '../../package.json' with { type: 'json' };

/** Runs the built command line as a user does. */
export function runCommand(args, cwd = '.') {
  const program = [resolve(manifest.bin['quick-listener']), ...args];
  return new Promise((done) => {
    execFile(process.execPath, program, { cwd, timeout: 50_000 }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}
