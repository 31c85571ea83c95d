import type { Responses } from '../delivery/responses.js';
import type { Sender, SenderParts } from '../keys/sender.js';

/** The parts of a bus that its listeners, streams and waits use. `Parts` makes them. */
export interface Host extends SenderParts {
  readonly sender: Sender;
  readonly responses: Responses;
  /**
   * Those who would notice a listener's abort on a bus that the program has dropped: each `whileActive`, and each listener
   * with a backlog that a sender may await. The listeners' signals keep this set alive, and so through them the bus.
   */
  readonly needAborts: Set<object>;
}
