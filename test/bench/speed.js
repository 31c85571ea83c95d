// Usage: speed.js <work> <library> <listeners>. Prints nanoseconds per broadcast, or null if it has no such call.
import { expectCount, nanosecondsEach } from './measure.js';
import { PEERS } from './peers.js';

const BURST = 1000;
const [work, library, listeners] = process.argv.slice(2);
const peer = await PEERS[library]();
let deliveries = 0;

function listen(makeListener) {
  for (let added = 0; added < listeners; added++) peer.on(makeListener());
}

const synchronous = () => () => {
  deliveries++;
};
const asynchronous = () => async () => {
  deliveries++;
};

function counted(send) {
  return async () => {
    deliveries = 0;
    await send();
    expectCount('deliveries', deliveries, BURST * listeners);
    return BURST;
  };
}

function bursts(emit) {
  listen(synchronous);
  return counted(async () => {
    let last;
    for (let sent = 0; sent < BURST; sent++) last = emit(sent);
    await last;
  });
}

function awaited(makeListener) {
  if (!peer.emitAndWait) return undefined;
  listen(makeListener);
  return counted(async () => {
    for (let sent = 0; sent < BURST; sent++) await peer.emitAndWait(sent);
  });
}

const WORK = {
  burst: () => bursts(peer.emit),
  newHandle: () => bursts(peer.emitOnNewHandle ?? peer.emit),
  awaitSync: () => awaited(synchronous),
  awaitAsync: () => awaited(asynchronous),
  patterned() {
    for (let pattern = 0; pattern < 10_000; pattern++) peer.addPattern(`other ${pattern}.*`);
    return bursts(peer.emit);
  },
  crowded() {
    for (let key = 0; key < 100_000; key++) peer.addKey(`other ${key}`);
    return bursts(peer.emit);
  },
};

const round = WORK[work]();
console.log(round ? await nanosecondsEach(round) : null);
