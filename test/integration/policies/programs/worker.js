// A worker with one bus for all its requests. `GET /<action>/<key>/<data>` runs one of `ACTIONS`.
import { createBus } from 'quick-listener';
import { circuitBreaker, rateLimit, throttle } from 'quick-listener/recipes';

const PAUSE = 1000;
const breaker = circuitBreaker({ failures: 1, cooldown: PAUSE });
const bus = createBus({
  policies: {
    breaker: [breaker],
    throttle: [throttle(PAUSE)],
    'limit.*': [rateLimit({ count: 1, per: PAUSE })],
  },
  machinesFor: { keyBreaker: { key: breaker } },
});

const heard = [];
bus(['breaker', 'keyBreaker', 'throttle', 'limit.a', 'limit.b']).listen((data, respond, { key }) => {
  heard.push([key, data]);
  respond(data === 'fail' ? new Error('down') : data);
});

let hasTimerFired = false;

const ACTIONS = {
  request: (key, data) =>
    bus(key)
      .request(data)
      .catch((error) => error.state ?? error.message),
  async broadcast(key, data) {
    bus(key).broadcast(data);
    await bus.settled();
    return bus.stats().backlog;
  },
  heard: (wanted) => heard.filter(([key]) => key === wanted).map(([, data]) => data),
  // These two show whether the platform still drops timers, without which the tests would prove nothing.
  setTimer: () => void setTimeout(() => (hasTimerFired = true), PAUSE / 2),
  hasTimerFired: () => hasTimerFired,
};

export default {
  async fetch({ url }) {
    const [action, ...parameters] = new URL(url).pathname.slice(1).split('/');
    return Response.json((await ACTIONS[action](...parameters)) ?? null);
  },
};
