export { keyChart, type KeyContext } from './key.js';
export { linkChart, linkMachine } from './link.js';
export { keyMachine, registryMachine, responseMachine, waitMachine } from './machines.js';
export { registryChart } from './registry.js';
export { responseChart, type ResponseContext } from './response.js';
export { waitChart, type WaitContext } from './wait.js';
export { workerChart, workerMachine } from './worker.js';
