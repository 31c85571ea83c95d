// A forked process for workers.test.ts.
import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';

const bus = createBus();
bridge(bus, portTransport(process), { keys: null });
bus('echo').listen((data, respond) => respond(data));
bus('die').listen(() => process.exit(3));
