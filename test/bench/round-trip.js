// Usage: round-trip.js <request|actor>. Prints nanoseconds per round trip.
import { createBus } from 'quick-listener';
import { createActor, createMachine, toPromise } from 'xstate';
import { expectCount, nanosecondsEach } from './measure.js';

const TRIPS = 200;
// XState's many small functions take longer to optimise than a broadcast's few.
const WARM_UP_MS = 2000;

const ASKERS = {
  request() {
    const handle = createBus()('key').listen((data, respond) => respond(data));
    return (data) => handle.request(data);
  },
  // The least that an actor's life can be: made, started, sent one event, ended and awaited.
  actor() {
    const machine = createMachine({
      initial: 'pending',
      states: { pending: { on: { respond: 'answered' } }, answered: { type: 'final' } },
    });
    return async (data) => {
      const actor = createActor(machine).start();
      const ended = toPromise(actor);
      actor.send({ type: 'respond' });
      await ended;
      return data;
    };
  },
};

const ask = ASKERS[process.argv[2]]();
console.log(
  await nanosecondsEach(async () => {
    let answers = 0;
    for (let trip = 0; trip < TRIPS; trip++) if ((await ask(trip)) === trip) answers++;
    expectCount('answers', answers, TRIPS);
    return TRIPS;
  }, WARM_UP_MS),
);
