import { readText } from '../../src/bridge/wire/frame-text.js';
import type { EventMessage } from '../../src/bridge/wire/frame.js';
import type { NatsMessage } from '../../src/bridge/transports/nats-connection.js';
import type { Recording } from '../guarantees/recording.js';
import { all } from '../guarantees/trace.js';
import type { BrokerWatcher, Client } from './broker.js';

export const GROUP = 'workers';

export const isOfMember = (bus: string): boolean => /^node [12]/.test(bus);

/** A broadcast from outside the group. */
interface Debt {
  readonly bus: string;
  readonly sender: Client;
  /** It was made in an outage, by a link that knew of the group. */
  readonly isKept: boolean;
  /** The member that the server chose. */
  member?: Client | undefined;
  /** It was refused by name, or was lost where no link could know of it. */
  isExcused: boolean;
}

/**
 * One member must get each broadcast from outside the group, or its sender must report it. A group cannot find a
 * gap, so this watches the server to tell what a link has lost from what the network has.
 */
export class GroupLedger implements BrokerWatcher {
  readonly #debts = new Map<string, Debt>();
  readonly #reports: { bus: string; count: number; isOfGroup: boolean }[] = [];
  /** For each client, the listening members that its link must know of. */
  readonly #known = new Map<Client, Set<Client>>();
  /** The clients that have shared the server with a member since they connected. */
  readonly #accompanied = new Set<Client>();

  constructor(private readonly recording: Recording) {}

  /** Nothing is on its way, and these are connected. */
  acquaint(client: Client, members: readonly Client[]): void {
    this.#known.set(client, new Set(members));
  }

  owe(payload: unknown, bus: string, sender: Client, isHeld: boolean): void {
    const isKept = isHeld && sender.isDeaf && Boolean(this.#known.get(sender)?.size);
    this.#debts.set(this.recording.nameOf(payload) as string, { bus, sender, isKept, isExcused: false });
  }

  excuse(payload: unknown): void {
    const debt = this.#debts.get(this.recording.nameOf(payload) as string);
    if (debt) debt.isExcused = true;
  }

  /** A count that is not of the group alone can also cover what other links have missed. */
  report(bus: string, count: number, isOfGroup: boolean): void {
    this.#reports.push({ bus, count, isOfGroup });
  }

  /** A link has gone off the server. With `isAbrupt`, what was on its way to it is lost. */
  part(client: Client, isAbrupt: boolean): void {
    for (const [other, members] of this.#known) if (!other.isDeaf) members.delete(client);
    for (const debt of this.#debts.values()) debt.isExcused ||= isAbrupt && debt.member === client;
  }

  /** A client has a new connection or a new link. */
  restart(client: Client): void {
    this.#known.delete(client);
    this.#accompanied.delete(client);
  }

  /** Its process has died with its link open, so nobody can tell of what that held. */
  crash(client: Client): void {
    for (const debt of this.#debts.values()) debt.isExcused ||= debt.sender === client && !debt.member;
  }

  onDestroyed(message: NatsMessage): void {
    for (const debt of this.#debtsIn(message)) debt.isExcused = true;
  }

  onRouted(message: NatsMessage, member: Client | undefined, company: Iterable<Client>): void {
    for (const client of company) this.#accompanied.add(client);
    for (const debt of this.#debtsIn(message)) {
      debt.member = member;
      if (!member) debt.isExcused ||= !debt.isKept || this.#accompanied.has(debt.sender);
    }
  }

  *faults(): Iterable<string> {
    const { trace } = this.recording;
    const arrivals = [...all(trace, 'take'), ...all(trace, 'unheard')].filter(({ bus }) => isOfMember(bus));
    const arrived = new Set(arrivals.map(({ send }) => send));
    for (const bus of new Set(Array.from(this.#debts.values(), (debt) => debt.bus))) {
      const missed = [...this.#debts].filter(([send, debt]) => debt.bus === bus && !arrived.has(send));
      const owed = missed.filter(([, { isExcused }]) => !isExcused).map(([send]) => send);
      const reports = this.#reports.filter((each) => each.bus === bus);
      const [reported, lost] = [sumOf(reports), sumOf(reports.filter(({ isOfGroup }) => isOfGroup))];
      if (owed.length > reported) yield `The group misses ${owed.join(', ')}, and ${bus} reports ${reported}`;
      if (lost > missed.length)
        yield `${bus} reports ${lost} as lost to the group, which misses ${missed.length}`;
    }
  }

  /** Those of which it is the copy that a member would take. */
  #debtsIn({ subject, data }: NatsMessage): Debt[] {
    const debts: (Debt | undefined)[] = [];
    const take = (message: unknown): void => {
      const { type, keys, notFor, body } = message as EventMessage;
      if (type === 'data' && !notFor?.includes(GROUP) && subject.endsWith(`._key.${keys?.[0]}`))
        debts.push(this.#debts.get(this.recording.nameOf(body?.[0]) as string));
    };
    readText(
      () => new TextDecoder().decode(data),
      take,
      () => {},
    );
    return debts.filter((debt) => debt !== undefined);
  }
}

const sumOf = (reports: readonly { count: number }[]): number =>
  reports.reduce((sum, { count }) => sum + count, 0);
