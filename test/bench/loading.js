// Usage: loading.js <import|require> <package>. Prints the milliseconds that a new process takes to load it.
import { createRequire } from 'node:module';

const [way, name] = process.argv.slice(2);
const load = way === 'import' ? (specifier) => import(specifier) : createRequire(import.meta.url);

const start = performance.now();
await load(name);
console.log(performance.now() - start);
