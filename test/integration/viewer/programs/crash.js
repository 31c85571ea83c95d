import { watched } from './watched.js';

const bus = watched();
await bus('step')
  .listen(() => {})
  .broadcastAndWait('delivered');
bus('step').broadcast('last words');
if (process.argv[3] === 'exit') process.exit(3);
throw new Error('out of tea'); // throw
