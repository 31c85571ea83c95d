export { useLatest } from './use-latest.js';
export { useListener } from './use-listener.js';
