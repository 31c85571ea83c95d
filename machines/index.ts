export { keyChart, keyMachine, type KeyContext } from './key.js';
export { linkChart, linkMachine } from './link.js';
export { registryChart, registryMachine } from './registry.js';
export { responseChart, responseMachine, type ResponseContext } from './response.js';
export { waitChart, waitMachine, type WaitContext } from './wait.js';
export { workerChart, workerMachine } from './worker.js';
