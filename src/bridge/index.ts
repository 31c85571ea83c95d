export { QuickListenerLossError } from '../bus/api/errors.js';
export { bridge, type Bridge, type LinkState } from './bridge.js';
export type { BridgeOptions } from './context/options.js';
export { natsTransport, type NatsTransportOptions } from './transports/nats-transport.js';
export { portTransport } from './transports/port-transport.js';
export type { Transport } from './transports/transport.js';
