export { bulkhead } from './bulkhead.js';
export { circuitBreaker, type CircuitBreakerOptions } from './circuit-breaker.js';
export { debounce, type DebounceOptions } from './debounce.js';
export { expireIdle } from './expire-idle.js';
export { finishAfter } from './finish-after.js';
export { holdUntil } from './hold-until.js';
export { rateLimit, type RateLimitOptions } from './rate-limit.js';
export { retry, type RetryOptions } from './retry.js';
export { throttle, type ThrottleOptions } from './throttle.js';
