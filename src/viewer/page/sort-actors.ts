import type { Actor, History } from '../../inspect/history.js';
import { asOf } from './moments.js';

/** A bus's actors, by the pane that shows them. A list holds the actors that have had one role, oldest first. */
export interface SortedActors {
  keys: Map<string, Actor[]>;
  /** For each key, its policies in order and then its workers, by `roleOf`. */
  servers: Map<string, Map<string, Actor[]>>;
  waits: Actor[];
  others: Actor[];
}

/** Names a policy or a worker within its key, through its restarts. */
export const roleOf = ({ serves }: Pick<Actor, 'serves'>): string | undefined =>
  serves && `${serves.place} ${serves.name}`;

/** Stands for a key that has no actor, since nothing on this bus listens to it by name. It has no outline. */
function bareKey(label: string, traffic: number): Actor {
  const gauges = { listeners: 0, waits: 0, backlog: 0, traffic };
  return {
    id: Infinity,
    kind: 'key',
    label,
    outline: -1,
    startedAt: 0,
    isEnded: false,
    steps: [],
    stepCount: 0,
    ...gauges,
  };
}

export function sortActors(history: History, moment: number | undefined): SortedActors {
  const keys = new Map<string, Actor[]>();
  const serving: Actor[] = [];
  const waits: Actor[] = [];
  const others = new Map<string, Actor>();
  for (const latest of history.actors.values()) {
    const actor = moment === undefined ? latest : asOf(latest, moment);
    if (!actor) continue;
    if (actor.wait) waits.push(actor);
    else if (actor.serves) serving.push(actor);
    // A later actor of the same name, such as the registry after a shutdown, replaces one that has ended.
    else if (actor.kind !== 'key') {
      const name = `${actor.kind} ${actor.label}`;
      others.set(others.get(name)?.isEnded === false ? `${name} ${actor.id}` : name, actor);
    } else if (!keys.get(actor.label)?.push(actor)) keys.set(actor.label, [actor]);
  }
  for (const lives of keys.values())
    if (lives.length > 1) lives.sort((first, second) => first.id - second.id);

  for (const [key, traffic] of history.bareKeys) {
    const lives = keys.get(key) ?? [];
    if (lives.at(-1)?.isEnded !== false) keys.set(key, [...lives, bareKey(key, traffic)]);
  }
  const servers: SortedActors['servers'] = new Map();
  const placeOf = ({ serves }: Actor): number => serves?.place ?? Number.MAX_SAFE_INTEGER;
  for (const actor of serving.sort(
    (first, second) => placeOf(first) - placeOf(second) || first.id - second.id,
  )) {
    const [key, role] = [actor.serves?.key as string, roleOf(actor) as string];
    const roles = servers.get(key) ?? new Map<string, Actor[]>();
    servers.set(key, roles.set(role, [...(roles.get(role) ?? []), actor]));
    if (!keys.has(key)) keys.set(key, [bareKey(key, 0)]);
  }
  return { keys, servers, waits, others: [...others.values()] };
}
