import { violations } from '../guarantees/predicates.js';
import { all, type Trace } from '../guarantees/trace.js';
import { isOfMember } from './group-ledger.js';
import { SimulatedPort, SimulatedWorker } from './ports.js';
import { KEYS, PEER_TIMEOUT, type Block, type Call, type End, type Script, type Step } from './steps.js';
import { CURRENT, TIGHT, World, type Library, type Node } from './world.js';

/** Long enough for a link to give up on its peers after a reconnect, and then for a request to. */
const ENOUGH = 3 * PEER_TIMEOUT;
const DRAIN_TIME = 3_000;
/** A link counts 100 bytes for a message, beside its payload. */
const MOST_UNREAD = TIGHT.maxBufferedBytes / 100;

const isAway = ({ client }: Node): boolean => client?.isDeaf === true;

/** Gives a function that tells how a promise has settled so far. */
function follow(promise: Promise<unknown> | undefined): () => { value: unknown } | undefined {
  let outcome: { value: unknown } | undefined;
  const keep = (value: unknown): unknown => (outcome = { value });
  promise?.then(keep, keep);
  return () => outcome;
}

async function expectCause(
  world: World,
  what: string,
  promise: Promise<unknown> | undefined,
  cause: Error,
): Promise<void> {
  const outcome = follow(promise);
  await world.wires.move();
  if ((outcome()?.value as Error | undefined)?.cause !== cause)
    world.letdowns.push(`${what} lacks its cause`);
}

/** Its timers still fire, as they do ahead of its messages when a blocked thread goes on. */
async function block(world: World, node: Node, { time, calls, isKilled }: Block): Promise<void> {
  const { trace } = world.recording;
  const [start, acquainted] = [trace.length, [...node.met].filter((other) => other !== node)];
  node.inbox.isStalled = true;
  for (const call of calls) {
    world.call(call);
    await world.pass(time / calls.length);
  }
  if (isKilled && node.isRunning) await end(world, node, 'crash');
  node.inbox.isStalled = false;
  await world.settle();
  if (world.script.isTight && world.script.layout === 'channel')
    world.letdowns.push(...overflowsOf(trace.slice(start), node, acquainted));
}

/** What a node gets when it wakes was waiting for it. */
function* overflowsOf(trace: Trace, node: Node, senders: readonly Node[]): Iterable<string> {
  // The trace has a refused event as unheard, so only what a listener took shows that it crossed.
  const arrived = new Set(all(trace, 'take').flatMap(({ bus, send }) => (bus === node.name ? send : [])));
  for (const { name } of senders) {
    const { length } = all(trace, 'send').filter(({ bus, send }) => bus === name && arrived.has(send));
    if (length > MOST_UNREAD) yield `${length} events of ${name} waited for ${node.name}`;
  }
}

const ofOthers = (node: Node, calls: readonly Call[]): Call[] =>
  calls.filter((call) => call.node !== node.index);

async function closeFrozen(world: World, node: Node): Promise<void> {
  const wires = node.client ? [node.client.up, node.client.down] : [];
  for (const wire of wires) wire.isStalled = true;
  const closed = follow(Promise.all([...node.links.values()].map((link) => link.close())));
  await world.wires.move();
  world.estrange(node, true);
  await world.pass(PEER_TIMEOUT);
  if (!closed()) world.letdowns.push('close() is pending after peerTimeout');
  await end(world, node, 'crash');
}

async function throwInWorker(world: World, node: Node): Promise<void> {
  const error = new Error('broken');
  const ports = [...node.links.keys()].filter((medium) => medium instanceof SimulatedPort);
  const worker = ports.flatMap(({ others }) => [...others]).find((port) => port instanceof SimulatedWorker);
  worker?.fail(error);
  await end(world, node, 'crash');
  if (worker) await expectCause(world, 'closed', world.nodes[0]?.links.get(worker)?.closed, error);
}

async function misstart(
  world: World,
  { node: index, refusal, calls }: Step & { type: 'misstart' },
): Promise<void> {
  const [hub, error] = [
    world.nodes[0] as Node,
    new Error(refusal.replace('no replies', 'Permissions Violation')),
  ];
  if (hub.client) {
    world.start(
      index,
      refusal === 'no replies' && world.isMember({ index }) ? { muting: error } : { refusal: error },
    );
    const node = world.nodes[index] as Node;
    for (const call of calls) world.call(call);
    const link = node.links.get(node.client as object);
    if (node.client?.refusal && world.isMember(node) && world.script.roles[index] === 'none') {
      // A member subscribes only at its first receiver, so that is when the server refuses.
      await world.wires.move();
      node.plain(KEYS).retain();
      await expectCause(world, 'closed', link?.closed, error);
    } else await expectCause(world, 'ready', link?.ready, error);
    await end(world, node, 'crash');
  } else if (world.script.layout === 'ports' && hub.isRunning) {
    const worker = new SimulatedWorker(hub.inbox);
    const { ready } = world.link(hub, worker);
    for (const call of calls) world.call(call);
    worker.fail(error);
    await expectCause(world, 'ready', ready, error);
    hub.links.delete(worker);
  }
}

function cut(world: World, { client }: Node): void {
  client?.cut();
  if (client) world.ledger.part(client, true);
}

function reconnect(world: World, { client }: Node): void {
  if (client?.state !== 'away') return;
  world.ledger.restart(client);
  client.reconnect();
}

async function restart(world: World, node: Node, { time, calls }: Block): Promise<void> {
  if (!node.client) return;
  // All are cut before the ledger hears of any, since no link can learn that another went first.
  for (const { client } of world.running) client?.cut();
  for (const each of world.running) cut(world, each);
  await world.wires.move();
  for (const call of calls) world.call(call);
  reconnect(world, node);
  await world.pass(time);
}

/** A member that stayed would take its share of the requests, and fail them all. */
async function mute(world: World, node: Node, calls: readonly Call[]): Promise<void> {
  const { client, links } = node;
  if (!client || !world.isMember(node)) return;
  const error = (client.muting = new Error('Permissions Violation'));
  for (const call of calls) world.call(call);
  await world.wires.move();
  if (client.isMuted) await expectCause(world, 'closed', links.get(client)?.closed, error);
  await end(world, node, 'crash');
}

async function end(world: World, node: Node, how: End): Promise<void> {
  if (how === 'close frozen' && node.client) return closeFrozen(world, node);
  if (how === 'throw') return throwInWorker(world, node);
  const { client, links } = node;
  // Only a `bye` that every peer gets, from a link that holds nothing, accounts for all that it sent.
  const isOpen = [...links.values()].every(({ state }) => state === 'open');
  const isSilent = !isOpen || world.running.some(isAway) || (how !== 'close' && how !== 'drain');
  if (how === 'close' || how === 'drain') {
    for (const link of links.values()) link[how]().catch(() => {});
  } else if (how === 'give up') client?.close(new Error('connection refused'));
  else if (how === 'drain connection') client?.drain().catch(() => {});
  const isAbrupt = how === 'crash' || (!client && how !== 'close' && how !== 'drain');
  if (!isAbrupt) await world.wires.move();
  for (let left = how === 'drain' ? DRAIN_TIME : 0; left > 0; left -= 500) {
    world.clock.advance(500);
    await world.wires.move();
  }
  client?.cut(false);
  if (client) {
    const hasEnded = links.get(client)?.state === 'closed';
    world.ledger.part(client, how !== 'drain' || !hasEnded);
    if (!hasEnded) world.ledger.crash(client);
  }
  if (!client)
    for (const port of links.keys()) (port as SimulatedPort).break(world.script.layout === 'ports');
  world.bury(node, isSilent);
}

async function replace(
  world: World,
  node: Node,
  how: 'close' | 'drain',
  calls: readonly Call[],
): Promise<void> {
  const [port, link] = [...node.links][0] ?? [];
  if (!port || !link || link.state === 'closed') return;
  const isSilent = link.state !== 'open' || world.running.some(isAway);
  const closing = link[how]().catch(() => {});
  await world.wires.move(0);
  for (const call of ofOthers(node, calls)) {
    world.call(call);
    await world.wires.move(world.wires.pick(3));
  }
  const isShared = world.script.layout !== 'ports';
  // Only a paired port keeps anything for the next bridge.
  if (isShared) world.estrange(node, isSilent);
  const closed = follow(closing);
  await world.wires.move(isShared ? Infinity : 0);
  while (!closed()) await world.pass(250);
  if (isShared) world.estrange(node, isSilent);
  if (node.client) world.ledger.part(node.client, how === 'close');
  world.link(node, port);
}

async function take(world: World, step: Step): Promise<void> {
  const { layout } = world.script;
  if (step.type === 'move') return world.wires.move(step.count);
  if (step.type === 'pass') return world.pass(step.time);
  if (step.type === 'shortcut') {
    const [, one, other] = world.nodes as [Node, Node, Node];
    if (layout !== 'ports' || !one.isRunning || !other.isRunning || one.links.size > 1) return;
    const relay = (world.nodes[0] as Node).inbox;
    relay.isStalled = true;
    for (const call of step.before) world.call(call);
    await world.wires.move();
    world.pair(one, other);
    for (const call of step.after) world.call(call);
    await world.wires.move();
    relay.isStalled = false;
    return;
  }
  const node = world.nodes[step.node] as Node;
  if (step.type === 'misstart') return node.isRunning ? undefined : misstart(world, step);
  if (step.type === 'start') {
    if (node.isRunning) return;
    await world.settle();
    world.start(step.node);
    const blocked = step.blocked && world.nodes[step.blocked.node];
    if (step.blocked && blocked) await block(world, blocked, step.blocked);
    return world.settle();
  }
  if (!node.isRunning) return;
  switch (step.type) {
    case 'burst':
      for (const key of 'ababa') world.call({ type: 'broadcast', node: step.node, keys: [key] });
      return world.wires.move(0);
    case 'cut':
      return cut(world, node);
    case 'reconnect':
      return reconnect(world, node);
    case 'restart':
      return restart(world, node, step);
    case 'mute':
      return mute(world, node, step.calls);
    case 'end':
      return end(world, node, step.how);
    case 'block':
      await world.settle();
      return block(world, node, step);
    case 'replace':
      return layout === 'ports' && node.index === 0 ? undefined : replace(world, node, step.how, step.calls);
    default:
      return world.call(step);
  }
}

/** What must hold of a bridge, beyond the guarantees. Every listener here answers or fails in the end. */
function* faultsOf(world: World, trace: Trace): Iterable<string> {
  const running = new Set(world.running.map(({ name }) => name));
  const settled = new Set(all(trace, 'settle').map(({ wait }) => wait));
  for (const { wait, bus } of all(trace, 'wait'))
    if (running.has(bus) && !settled.has(wait)) yield `${wait} hangs`;
  yield* world.letdowns;
  for (const error of world.surprises) yield `This was reported: ${String(error)}`;

  const [sends, takes] = [all(trace, 'send'), all(trace, 'take')];
  for (const { send } of world.script.layout === 'group' ? sends : []) {
    const members = takes.filter((each) => each.send === send && isOfMember(each.bus));
    if (members.length > 1) yield `${members.length} members of the group get ${send}`;
  }
  yield* world.ledger.faults();
  if (world.script.layout === 'ports') return;
  const newest = new Map<string, number>();
  for (const { send, bus } of takes) {
    const sent = sends.find((each) => each.send === send);
    if (!sent || (world.script.layout === 'group' && isOfMember(bus))) continue;
    if (sent.at < (newest.get(`${sent.bus} ${bus}`) ?? 0)) yield `${bus} gets ${send} out of order`;
    newest.set(`${sent.bus} ${bus}`, sent.at);
  }
  for (const bus of running) {
    const lost = all(trace, 'lost').reduce((sum, loss) => sum + (loss.bus === bus ? loss.count : 0), 0);
    const had = new Set(
      [...takes, ...all(trace, 'unheard')].flatMap((each) => (each.bus === bus ? each.send : [])),
    );
    const missed = sends.filter((sent) => sent.bus !== bus && !had.has(sent.send)).length;
    if (lost > missed) yield `${bus} reports ${lost} events as lost, and has missed ${missed}`;
  }
}

export interface Played {
  readonly trace: Trace;
  /** The length of the trace after the script's last step. */
  readonly stepsEnd: number;
  readonly faults: string[];
}

/** Plays a script, mends what it broke, and closes all. `library` runs on the nodes listed, and this version on the rest. */
export async function play(script: Script, library: Library = CURRENT, nodes?: number[]): Promise<Played> {
  const world = new World(script, (index) => (nodes?.includes(index) === false ? CURRENT : library));
  const { trace } = world.recording;
  const { now } = Date;
  // The links of a channel share the time of day.
  Date.now = () => world.clock.now();
  try {
    await world.settle();
    for (const step of script.steps) await take(world, step);
    const stepsEnd = trace.length;
    for (const node of world.running) reconnect(world, node);
    await world.pass(ENOUGH);
    const faults = [...faultsOf(world, trace)];
    for (const { links, bus } of world.running) {
      for (const link of links.values()) void link.close();
      void bus().done();
    }
    await world.settle(true);
    return {
      trace,
      stepsEnd,
      faults: [...[...violations(trace)].map((each) => each.join(' is broken: ')), ...faults],
    };
  } finally {
    Date.now = now;
  }
}
