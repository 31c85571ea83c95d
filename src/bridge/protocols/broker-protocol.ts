import type { Keys } from '../../bus/api/event.js';
import { Timer } from '../support/timers.js';
import { isEvent, type Frame } from '../wire/frame.js';
import { SharedProtocol } from './shared-protocol.js';

/** The server is the one reader that a link waits for. No peer has this address. */
const SERVER = '';
/** The server is asked of one link at a time, and the probes of the peers that owe a response must not wait long. */
const CALLERS_A_ROUND = 16;
/** The pause between announcements grows with the number of peers, so that a link hears about ten a second at most. */
const PAUSE = { least: 1_000, forEachPeer: 100, most: 60_000 };

/**
 * For NATS. The nodes of a cluster can lose each other while no client is disconnected, and a server's "no responders"
 * speaks only for the nodes that it reaches at that moment. So a link keeps announcing itself, and its peers meet it again.
 */
export class BrokerProtocol extends SharedProtocol {
  readonly tracksSilentPeers = true;
  readonly #announcements = new Timer(this.link.afterInBackground);
  #mayAnnounce = false;
  #callersProbed = 0;

  askReaders(): void {
    const confirmed = this.link.line.confirm?.().then(() => this.parts.unread.confirm(SERVER));
    if (confirmed) this.parts.unread.expect(SERVER);
  }

  /** A member of a group also says how far it has read, since a request may have gone to another. */
  probe(address: string): void {
    const isMember = this.parts.peers.known.get(address)?.group !== undefined;
    this.sendGreeting('hello', address, isMember ? { sentUpTo: this.parts.outgoing.sent.lastId } : {});
  }

  /** Whether the last probes still wait behind this link's own backlog. */
  isHeldUp(): boolean {
    return this.parts.unread.checkBacklog();
  }

  override onRound(): string[] {
    const callers = this.parts.incoming.callers();
    for (let left = Math.min(callers.length, CALLERS_A_ROUND); left > 0; left--)
      this.parts.peers.hurry(callers[this.#callersProbed++ % callers.length] as string);
    return super.onRound();
  }

  override onConnect(): void {
    this.parts.discovery.completeAfter(this.link.finiteTimeout);
  }

  override onAlone(): void {
    this.parts.discovery.complete();
  }

  override onGone(address: string): void {
    this.releaseHeldFrom(address);
    this.parts.peers.lose(address, 'a peer has gone');
  }

  override onRefused(error: unknown, concerns: (keys: Keys) => boolean, isOnKey: boolean): void {
    this.parts.outgoing.refuse(error, concerns);
    // Peers may hold a weave for the refused part. But a link that may not reply must stay silent, to be given up.
    if (isOnKey) this.restate();
    else this.#mayAnnounce = false;
    this.link.port.report(error);
  }

  /** Its `bye` is kept with no totals, which would be counted twice. */
  override onClosed(): void {
    const { bridgedBus, medium, address } = this.link;
    bridgedBus.lastByes.set(medium, { type: 'bye', from: address, unheard: this.parts.outgoing.lastUnheard });
  }

  override forgetPeers(): void {
    this.#mayAnnounce = false;
    this.#announcements.stop();
    super.forgetPeers();
  }

  protected override sayHello(): void {
    // Peers may still hold events of the link before this one, and those come first.
    const bye = this.link.bridgedBus.lastByes.get(this.link.medium);
    if (bye) this.link.sendNow(bye);
    super.sayHello();
    this.#mayAnnounce = true;
    this.#planAnnouncement();
  }

  protected override accept(frame: Frame): void {
    const { peers, discovery, keepAlive } = this.parts;
    // Events that are skipped or held take time too.
    if (isEvent(frame)) keepAlive.check();
    // Releases up to 0.2.0 do not announce themselves, so one that speaks without having been met is greeted.
    if ('id' in frame && discovery.isComplete && !peers.known.get(frame.from)) peers.hurry(frame.from);
    super.accept(frame);
  }

  #planAnnouncement(): void {
    const fairPause = this.parts.peers.known.size * PAUSE.forEachPeer;
    const pause = Math.min(PAUSE.most, Math.max(PAUSE.least, fairPause));
    // It first reads what the server has for it, so that a newcomer's greeting is answered ahead of the announcement.
    this.#announcements.start(pause, () => void this.link.line.confirm?.().then(this.#announce));
  }

  readonly #announce = (): void => {
    if (!this.#mayAnnounce) return;
    this.restate();
    this.#planAnnouncement();
  };
}
