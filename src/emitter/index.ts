export { Emitter } from './emitter.js';
export type { EmitterOptions } from './options.js';
