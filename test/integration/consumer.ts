import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

/** A user's project, outside the checkout. */
export class Consumer {
  folder = mkdtempSync(join(tmpdir(), 'quick-listener-'));

  constructor() {
    this.write('package.json', '{ "private": true, "type": "module" }');
  }

  write(name, text) {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
    return path;
  }

  /** Gives a command's output, and throws with it if the command fails. */
  run(command, parameters, cwd = this.folder) {
    const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined, NODE_ENV: undefined };
    const { status, stdout, stderr, error } = spawnSync(command, parameters, {
      cwd,
      env,
      encoding: 'utf8',
      timeout: 280_000,
    });
    if (status !== 0)
      throw new Error(`${[command, ...parameters].join(' ')} failed:\n${stdout}${stderr}`, { cause: error });
    return stdout;
  }

  node(...parameters) {
    return this.run(process.execPath, parameters);
  }

  install(...packages) {
    this.run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', ...packages]);
  }

  /** Packs the checkout into this project, and gives the tarball's path. */
  pack() {
    const printed = this.run('npm', ['pack', '--silent', '--pack-destination', this.folder], process.cwd());
    return join(this.folder, printed.trim().split('\n').at(-1));
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }
}
