import type { Actor, History } from '../../../inspect/history.js';
import { ANONYMOUS, shortSite } from '../../../inspect/mention.js';
import type { Route } from '../../../inspect/protocol.js';
import type { Crossings, End } from '../events/crossings.js';
import { keysText } from '../wording.js';
import { foldKeys, type KnownKey } from './fold-keys.js';
import { linkName, networksOf } from './joined-buses.js';
import { routesFromLog } from './routes-from-log.js';

export interface FlowNode {
  id: string;
  kind: 'sender' | 'key' | 'listener' | 'worker' | 'link' | 'stream';
  title: string;
  /** A link and a stream belong to no one bus. */
  history: History | undefined;
  site?: string | undefined;
  group?: number | undefined;
  /** The titles of the keys that it is, or has arrows with. */
  keys: Set<string>;
  /** For a key, the names that it stands for, as far as they are known, and how many more there are. */
  names: Set<string>;
  unnamed: number;
  /** For a key, its policies by their place. */
  policies: Actor[];
  /** A key's broadcasts, or a listener's calls. */
  count: number;
  troubles: Map<string, number>;
}

export interface FlowEdge {
  from: FlowNode;
  to: FlowNode;
  count: number;
  /** What has gone wrong on this arrow. */
  troubles: Set<string>;
}

export interface FlowGraph {
  buses: readonly History[];
  nodes: FlowNode[];
  edges: FlowEdge[];
  /** The title of the node that stands for a key. */
  titleOf: (key: string | null) => string;
}

export const isFailure = (trouble: string): boolean =>
  /^(failed|error response|dead letter|invalid|timed out|not answered)$/.test(trouble);

/** A call site without its column. Two calls on one line would look alike, so they are one node. */
export const lineOf = (site: string | undefined): string | undefined => site?.replace(/:\d+$/, '');

export const hasNeverRun = ({ kind, count, troubles }: FlowNode): boolean =>
  (kind === 'listener' || kind === 'worker') && count === 0 && troubles.size === 0;

/** A bus's routes, and one with a count of 0 for each key of each listener, which may have heard nothing. */
function routesOf(history: History): Route[] {
  const routes = history.latest.routes ? [...history.routes.values()] : routesFromLog(history);
  const active = new Set(routes.flatMap(({ role, group }) => (role === 'sender' ? [] : group)));
  const add = (role: Route['role'], key: string | null, group: number): void => {
    const { name = '', site } = history.groups.get(group) ?? {};
    routes.push({ id: -1, key, role, name, site, group, count: 0 });
  };
  for (const { keys, pattern, group, removedAt } of history.listeners.values()) {
    if (removedAt !== undefined && active.has(group)) continue;
    // A listener on a pattern is drawn at the keys that it has heard, or at the pattern until there is one.
    for (const key of keys ?? (active.has(group) ? [] : [pattern ?? null])) add('listener', key, group);
  }
  for (const { id, worker } of history.groups.values())
    if (worker && !active.has(id)) add('worker', worker.key, id);
  return routes;
}

function knownKeys(routesByBus: Route[][]): Map<string, KnownKey> {
  const keys = new Map<string, KnownKey>();
  routesByBus.forEach((routes, bus) => {
    for (const { key, role, group, keyCount } of routes) {
      if (key === null) continue;
      const known = keys.get(key) ?? { listeners: new Set() };
      keys.set(key, known);
      known.keyCount ??= keyCount;
      if (role === 'listener') known.listeners.add(`${bus}.${group}`);
    }
  });
  return keys;
}

class GraphBuilder {
  readonly nodes = new Map<string, FlowNode>();
  readonly edges = new Map<string, FlowEdge>();
  readonly #networks: Map<string, string>;

  constructor(
    buses: readonly History[],
    readonly titleOf: FlowGraph['titleOf'],
  ) {
    this.#networks = networksOf(buses);
  }

  addRoute(history: History, route: Route): void {
    const { role, name, count, keyCount, troubles = [] } = route;
    const key = this.keyNode(history, route.key);
    if (keyCount) key.unnamed += keyCount;
    if (route.key !== null && route.key !== key.title) key.names.add(route.key);
    if (role === 'key' && route.key === key.title && keyCount === undefined) key.names.add(route.key);
    let counted = key;
    if (role === 'sender') return this.#connect(this.#partyNode(history, route), key, route);
    if (role === 'stored') return this.#connect(key, this.#streamNode(name, key), route);
    if (role === 'sent') return this.#connect(key, this.#linkNode(history, name, key), route);
    if (role === 'received') return this.#connect(this.#linkNode(history, name, key), key, route);
    if (role === 'listener' || role === 'worker') {
      counted = this.#partyNode(history, route);
      const stream = route.stream === undefined ? undefined : this.#streamNode(route.stream, key);
      this.#connect(stream ?? key, counted, route);
      this.#markLeak(history, key, counted);
    }
    counted.count += count;
    for (const [trouble, times] of troubles) addTrouble(counted, trouble, times);
  }

  /** Marks the listeners that had a request from another bus and did not answer it. */
  addUnanswered({ history, entry: { keys, receptions = [] } }: End): void {
    const key = this.keyNode(history, keys?.[0] ?? null);
    for (const { listener, isPassive } of receptions) {
      const node = this.nodes.get(`listener ${history.latest.bus} ${history.listeners.get(listener)?.group}`);
      if (!node || isPassive) continue;
      addTrouble(node, 'not answered', 1);
      this.edges.get(`${key.id}\n${node.id}`)?.troubles.add('not answered');
    }
  }

  keyNode(history: History, key: string | null): FlowNode {
    const title = this.titleOf(key);
    return this.#node(`key ${history.latest.bus} ${title}`, 'key', title, history, title);
  }

  #markLeak({ groups }: History, key: FlowNode, listener: FlowNode): void {
    const group = groups.get(listener.group ?? -1);
    if (!group?.isGrowing) return;
    listener.troubles.set('leak', group.count);
    this.edges.get(`${key.id}\n${listener.id}`)?.troubles.add('leak');
  }

  #partyNode(history: History, { role, name, site, group, key }: Route): FlowNode {
    const kind = !name
      ? 'sender'
      : role === 'worker' || history.groups.get(group ?? -1)?.worker
        ? 'worker'
        : 'listener';
    const isUnnamed = !name || (name === ANONYMOUS && site !== undefined);
    const title = isUnnamed ? (site ? shortSite(site) : 'call site not captured') : name;
    const id = `${kind} ${history.latest.bus} ${group ?? `${name} ${lineOf(site)}`}`;
    const node = this.#node(id, kind, title, history, this.titleOf(key));
    node.site = site;
    node.group = group;
    return node;
  }

  /** A link has a node for each key, so that it is plain which key crosses. An unnamed link's label need not list them. */
  #linkNode(history: History, link: string, { title }: FlowNode): FlowNode {
    const own = linkName(history, link);
    return this.#node(
      `link ${this.#networks.get(own) ?? own} ${title}`,
      'link',
      link.replace(/: keys .*/, ''),
      undefined,
      title,
    );
  }

  #streamNode(stream: string, { title }: FlowNode): FlowNode {
    return this.#node(`stream ${stream} ${title}`, 'stream', stream, undefined, title);
  }

  #node(
    id: string,
    kind: FlowNode['kind'],
    title: string,
    history: History | undefined,
    key: string,
  ): FlowNode {
    let node = this.nodes.get(id);
    if (!node) {
      const empty = { keys: new Set<string>(), names: new Set<string>(), unnamed: 0, policies: [], count: 0 };
      this.nodes.set(id, (node = { id, kind, title, history, ...empty, troubles: new Map() }));
    }
    node.keys.add(key);
    return node;
  }

  #connect(from: FlowNode, to: FlowNode, { count, troubles = [] }: Route): void {
    const id = `${from.id}\n${to.id}`;
    const edge = this.edges.get(id) ?? { from, to, count: 0, troubles: new Set() };
    edge.count += count;
    for (const [trouble] of troubles) edge.troubles.add(trouble);
    this.edges.set(id, edge);
  }
}

function addTrouble({ troubles }: FlowNode, trouble: string, times: number): void {
  troubles.set(trouble, (troubles.get(trouble) ?? 0) + times);
}

/** Who has sent on each key of these buses and who has heard it, as one graph. */
export function flowGraph(buses: readonly History[], crossings: Crossings): FlowGraph {
  const routesByBus = buses.map(routesOf);
  const fold = foldKeys(knownKeys(routesByBus));
  const titleOf = (key: string | null): string => keysText(key === null ? null : [fold(key)]);
  const builder = new GraphBuilder(buses, titleOf);
  buses.forEach((history, bus) => {
    for (const route of routesByBus[bus] ?? []) builder.addRoute(history, route);
    for (const actor of history.actors.values()) {
      const { key, place } = actor.serves ?? {};
      if (key !== undefined && place !== undefined) builder.keyNode(history, key).policies.push(actor);
    }
  });
  for (const { to } of crossings.hops)
    if (crossings.unanswered.has(to.entry) && buses.includes(to.history)) builder.addUnanswered(to);
  const edges = [...builder.edges.values()];
  const connected = new Set(edges.flatMap(({ from, to }) => [from, to]));
  // A worker hears its stream, which leaves its key with no arrow on a bus that does not send it.
  const nodes = [...builder.nodes.values()].filter((node) => connected.has(node) || node.troubles.size > 0);
  return { buses, nodes, edges, titleOf };
}
