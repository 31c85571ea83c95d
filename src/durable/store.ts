import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import type { NatsConnection } from '@nats-io/nats-core';
import type { Port } from '../bus/port.js';
import type { DurableOptions } from './api.js';

/** What the parts of one `durable()` call share. */
export interface Store {
  readonly port: Port;
  readonly connection: NatsConnection;
  readonly manager: JetStreamManager;
  readonly client: JetStreamClient;
  readonly stream: string;
  readonly openTelemetry: DurableOptions['openTelemetry'];
}

/** Waits in real time, as the server does, whatever clock the bus has. */
export const sleep = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));
