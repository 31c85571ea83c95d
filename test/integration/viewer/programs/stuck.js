import { never, watched } from './watched.js';

const bus = watched();
bus('save').listen(function writeCache() {});
bus('save').listen(async function writeDisk() {
  await never();
});
bus('quote').listen(async function lookUp() {
  return 42;
});

void bus('save').broadcastAndWait('draft'); // save
void bus('quote').request('tea'); // quote
void bus.settled();
await bus('quote').request('coffee', { timeout: 20, onTimeout() {} });
