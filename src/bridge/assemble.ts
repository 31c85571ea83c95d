// Builds the parts of a link and joins them. Only this file knows which parts each kind of transport needs.
import type { Port } from '../bus/port.js';
import { attempt } from '../bus/support/tasks.js';
import { Timer } from '../bus/support/timer.js';
import { bridgedBusOf } from './context/bridged-bus.js';
import type { LinkContext } from './context/link-context.js';
import type { LinkSettings } from './context/options.js';
import { Incoming } from './incoming/incoming.js';
import { KeepAlive } from './incoming/keep-alive.js';
import { Link } from './link.js';
import { Outage } from './outgoing/outage.js';
import { Outbox } from './outgoing/outbox.js';
import { PairedOutgoing } from './outgoing/paired-outgoing.js';
import { SharedOutgoing } from './outgoing/shared-outgoing.js';
import { UnreadBytes } from './outgoing/unread-bytes.js';
import { Discovery } from './peers/discovery.js';
import { Peers } from './peers/peers.js';
import { BrokerProtocol } from './protocols/broker-protocol.js';
import { ChannelProtocol, EVENTS_A_PROBE } from './protocols/channel-protocol.js';
import { PairedProtocol } from './protocols/paired-protocol.js';
import type { Protocol } from './protocols/protocol.js';
import { reportUnreadable } from './support/errors.js';
import { KeyFilter } from './support/key-filter.js';
import type { Carrier, LineListener } from './transports/transport.js';
import { createAddress } from './wire/frame.js';

/** A port has one peer, which is never given up for silence: a worker may rightly be busy for minutes. */
function assemblePaired(link: LinkContext): Protocol {
  const peers = new Peers(link, Infinity, () => protocol, 1);
  const unread = new UnreadBytes(link, () => protocol.askReaders());
  const parts = { link, peers, unread, outbox: new Outbox(link) };
  const [incoming, outgoing] = [new Incoming(parts), new PairedOutgoing(parts)];
  const protocol: Protocol = new PairedProtocol({ ...parts, incoming, outgoing });
  return protocol;
}

function assembleShared(link: LinkContext, { isBroker }: Carrier): Protocol {
  const peers = new Peers(link, link.peerTimeout, () => protocol);
  const unread = new UnreadBytes(link, () => protocol.askReaders(), isBroker ? Infinity : EVENTS_A_PROBE);
  const outbox = new Outbox(link);
  const discovery = new Discovery(link.after, () => outgoing.review());
  const outage = new Outage({ link, peers, outbox }, () => outgoing.review());
  const keepAlive = new KeepAlive(link, () => protocol.restate());
  const parts = { link, peers, unread, outbox, discovery, outage, keepAlive };
  const outgoing: SharedOutgoing = new SharedOutgoing(parts);
  const KindOfProtocol = isBroker ? BrokerProtocol : ChannelProtocol;
  const protocol: Protocol = new KindOfProtocol({ ...parts, incoming: new Incoming(parts), outgoing });
  return protocol;
}

/** `predecessor` is the end of an earlier link on the same port, whose `bye` must leave before this one's `hello`. */
export function assembleLink(
  port: Port,
  carrier: Carrier,
  settings: LinkSettings,
  predecessor?: Promise<void>,
): Link {
  const { keys, direction, group } = settings;
  const bridgedBus = bridgedBusOf(port);
  const names = bridgedBus.nameLink(carrier, settings);
  const address = createAddress();
  const keysIn = new KeyFilter(direction === 'out' ? [] : keys);

  // All that a timer or the transport starts runs in the async context of the `bridge` call.
  const inContext = port.captureContext();
  const after = (milliseconds: number, fire: () => void, isInBackground = false): (() => void) => {
    const timer = new Timer(port.clock, milliseconds, () => inContext(fire));
    if (isInBackground) timer.keepAlive(false);
    return () => timer.cancel();
  };
  const untilClosed =
    <Values extends unknown[]>(react: (...values: Values) => void) =>
    (...values: Values): void => {
      if (link.state !== 'closed') inContext(() => react(...values));
    };
  const connect = untilClosed(() => link.onConnect());
  const listener: LineListener = {
    onMessage: (message) => inContext(() => protocol.receive(message)),
    onUnreadable: (cause) => inContext(() => reportUnreadable(context, cause)),
    onFault: (error) => inContext(() => port.report(error)),
    onConnect: predecessor ? () => void predecessor.then(connect) : connect,
    onDisconnect: untilClosed(() => link.onDisconnect()),
    onEnd: untilClosed((reason, cause) => link.onEnd({ reason, cause })),
    onTrouble: untilClosed((reason, cause) => link.onTrouble({ reason, cause })),
    onListening: untilClosed(() => protocol.greet()),
    onAlone: untilClosed(() => protocol.onAlone?.()),
    onGone: untilClosed((peer) => protocol.onGone?.(peer)),
    onRefused: untilClosed((...refusal) => protocol.onRefused?.(...refusal)),
  };
  const line = carrier.open(address, keysIn.keys, listener, group);

  const context: LinkContext = {
    ...settings,
    ...names,
    port,
    bridgedBus,
    line,
    address,
    keysIn,
    keysOut: new KeyFilter(direction === 'in' ? [] : keys),
    pack: carrier.pack,
    now: () => port.clock.now?.() ?? 0,
    after,
    afterInBackground: (milliseconds, fire) => after(milliseconds, fire, true),
    carries: true,
    state: () => link.state,
    tell: (type) => link.tell(type),
    onProgress: () => link.onProgress(),
    sendNow: (message, packing) => attempt(() => line.send(message, packing), listener.onFault),
    note: (event, action, { origin, originId }) =>
      port.note({ type: 'link', event, link: names.title, action, crossing: `${origin}:${originId}` }),
  };
  const protocol = carrier.pairedPort ? assemblePaired(context) : assembleShared(context, carrier);
  const link: Link = new Link(context, protocol);
  link.start();
  return link;
}
