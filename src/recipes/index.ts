export { circuitBreaker, type CircuitBreakerOptions } from './circuit-breaker.js';
export { debounce } from './debounce.js';
export { expireIdle } from './expire-idle.js';
export { finishAfter } from './finish-after.js';
export { holdUntil } from './hold-until.js';
export { retry, type RetryOptions } from './retry.js';
export { throttle } from './throttle.js';
