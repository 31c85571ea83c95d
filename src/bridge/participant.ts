import type { Participant, Turn } from '../bus/port.js';
import type { WaitingSenders } from './outgoing/waiting-senders.js';
import type { Protocol } from './protocols/protocol.js';

/** A done event is not offered to a participant, so a failure to send it is reported wherever that happens. */
const NO_CONTEXT = { runInAsyncScope: (task: () => unknown) => task() } as Turn['context'];

/** Passes what happens on a bus to the parts of one link. */
export function participantOf(protocol: Protocol, senders: WaitingSenders): Participant {
  const { link, incoming, outgoing } = protocol.parts;
  return {
    onBroadcast(event) {
      const { arriving } = link.bridgedBus;
      // A user's chart can broadcast from inside the call that posts an arrival.
      const arrival =
        arriving?.keys === event.keys && arriving.message.type === event.type ? arriving : undefined;
      if (arrival?.by === link.address) link.note(event, 'received', arrival.message);
      else if (link.carries) outgoing.copy(event, arrival?.message);
    },
    onTurn(turn, findAsker) {
      if (!outgoing.take(turn, findAsker)) return false;
      // A stream with backpressure reads no more until the link has room.
      if (turn.completion?.hasBackpressure && !senders.isFree) {
        turn.hold();
        senders.add(() => turn.release());
      }
      return true;
    },
    onDelivered(event) {
      if (event.type === 'done')
        outgoing.take({ event, respond() {}, context: NO_CONTEXT, completion: undefined });
      else outgoing.discardCopy(event);
      incoming.onDelivered(event);
    },
    onResponse: (event, value, isError) => incoming.onResponse(event, value, isError),
    onReceiver: (keys) => protocol.onReceiver(keys),
  };
}
