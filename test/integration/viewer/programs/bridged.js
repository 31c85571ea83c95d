import { createBus } from 'quick-listener';
import { bridge, portTransport } from 'quick-listener/bridge';
import { watched } from './watched.js';

const [bus, remote] = [watched(), createBus()];
const { port1, port2 } = new MessageChannel();
const keys = ['quote', 'news'];
const links = [bridge(bus, portTransport(port1), { keys }), bridge(remote, portTransport(port2), { keys })];
await Promise.all(links.map(({ ready }) => ready));
remote('quote').listen((_, respond) => respond(42));
bus('news').listen(function read(_, respond) {
  respond('thanks');
});

await bus('quote').request('asked here');
await remote('news').request('asked there');
await Promise.all(links.map((link) => link.close()));
port1.close();
