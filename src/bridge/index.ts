export { bridge, type Bridge, type BridgeOptions } from './bridge.js';
export { natsTransport, type NatsTransportOptions } from './nats-transport.js';
export { portTransport } from './port-transport.js';
export type { Transport } from './transport.js';
