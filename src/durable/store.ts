import type { JetStreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import type { Port } from '../bus/port.js';
import type { DurableOptions } from './api.js';
import type { Publisher } from './publisher.js';

/** What the parts of one `durable()` call share. */
export interface Store {
  readonly port: Port;
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly stream: string;
  readonly events: Publisher;
  readonly deadLetters: Publisher;
  readonly openTelemetry: DurableOptions['openTelemetry'];
}
