import type { AnyActorRef, StateValue } from 'xstate';
import type { Keys } from '../bus/api/event.js';
import type { Child, KeyView, PolicyView, Port, WaitView } from '../bus/port.js';
import { clip } from './preview.js';

const MOST_KEYS = 8;

export function clipKeys(keys: Keys): string[] | null {
  if (keys === null) return null;
  const shown = keys.slice(0, MOST_KEYS).map((key) => clip(key));
  return keys.length > MOST_KEYS ? [...shown, `… ${keys.length - MOST_KEYS} more`] : shown;
}

export function lifeOf({ kind, subject }: Child): KeyView | undefined {
  return kind === 'key' ? (subject as KeyView) : undefined;
}

export function waitOf({ kind, subject }: Child): WaitView | undefined {
  return kind === 'wait' || kind === 'response' ? (subject as WaitView) : undefined;
}

export function policyOf({ kind, subject }: Child): PolicyView | undefined {
  return kind === 'policy' ? (subject as PolicyView) : undefined;
}

/** What a durable worker works on. It is the `subject` of a child of the kind `worker`. */
export interface WorkerView {
  readonly stream: string;
  readonly key: string;
  readonly group?: string;
}

export function workerOf({ kind, subject }: Child): WorkerView | undefined {
  return kind === 'worker' ? (subject as unknown as WorkerView) : undefined;
}

export const workerName = ({ group = '' }: WorkerView): string => clip(`worker ${group}`);

/** Every actor of a bus, the registry first. */
export function actorsOf(port: Port): Child[] {
  const root = port.root();
  return root ? [root, ...port.children()] : [];
}

/** A child that an observer hears of has its actor. */
export const actorOf = (child: Child): AnyActorRef => child.actor as AnyActorRef;

const pathsOf = (value: StateValue | undefined): string[] =>
  typeof value === 'string'
    ? [value]
    : Object.entries(value ?? {}).flatMap(([name, below]) => {
        const paths = pathsOf(below);
        return paths.length > 0 ? paths.map((path) => `${name}.${path}`) : name;
      });

/** The paths of an actor's innermost states. */
export function stateOf({ snapshot }: Child): string {
  return snapshot.status === 'error' ? 'crashed' : pathsOf(snapshot.value as StateValue).join(', ');
}

/** An actor's name for people. XState's id for it is only its kind. */
export function labelOf(child: Child): string {
  const wait = waitOf(child);
  if (wait) return wait.callName;
  const policy = policyOf(child);
  if (policy) return clip(`${policy.name} on ${policy.key}`);
  return clip(lifeOf(child)?.key ?? (child.subject as { label?: string } | undefined)?.label ?? child.kind);
}
