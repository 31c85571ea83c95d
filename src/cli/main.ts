#!/usr/bin/env node
import { run } from './run.js';

// A user's module can leave a timer or a socket open, so the process ends itself once its output is written.
void run(process.argv.slice(2)).then((code) => {
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
