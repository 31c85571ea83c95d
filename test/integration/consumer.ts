import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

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

  /** Runs a command, and gives its status and output. */
  attempt(command, parameters, cwd = this.folder) {
    const env = { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined, NODE_ENV: undefined };
    return spawnSync(command, parameters, { cwd, env, encoding: 'utf8', timeout: 280_000 });
  }

  /** Gives a command's output, and throws with it if the command fails. */
  run(command, parameters, cwd) {
    const { status, stdout, stderr, error } = this.attempt(command, parameters, cwd);
    if (status !== 0)
      throw new Error(`${[command, ...parameters].join(' ')} failed:\n${stdout}${stderr}`, { cause: error });
    return stdout;
  }

  node(...parameters) {
    return this.run(process.execPath, parameters);
  }

  install(...packages) {
    this.run('npm', ['install', '--no-audit', '--no-fund', ...packages]);
  }

  /** Links the built checkout and some of its development tools, which is quicker than installing them. */
  link(...tools) {
    mkdirSync(join(this.folder, 'node_modules'));
    const linkTo = (target, name) =>
      symlinkSync(resolve(target), join(this.folder, 'node_modules', name), 'junction');
    linkTo('.', 'quick-listener');
    for (const name of tools) linkTo(`node_modules/${name}`, name);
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
