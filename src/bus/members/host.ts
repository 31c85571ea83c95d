import type { Responses } from '../delivery/responses.js';
import type { Sender, SenderParts } from '../keys/sender.js';

/** The parts of a bus that its listeners, streams and waits use. `Parts` makes them. */
export interface Host extends SenderParts {
  readonly sender: Sender;
  readonly responses: Responses;
}
