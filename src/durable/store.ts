import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import type { Port } from '../bus/port.js';
import type { DurableOptions } from './api.js';
import type { Room } from './room.js';

/** What the parts of one `durable()` call share. */
export interface Store {
  readonly port: Port;
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly client: JetStreamClient;
  readonly stream: string;
  readonly eventRoom: Room;
  readonly deadLetterRoom: Room;
  readonly openTelemetry: DurableOptions['openTelemetry'];
}
