import { outlineOf } from '../recorder/outline.js';
import type { OutlineState } from '../protocol.js';
import type { MirroredActor, MirroredEvent, MirroredSnapshot, Outlet } from './mirror.js';

/**
 * What `inspect` of `@xstate/inspect` returns.
 * @example inspect(bus, xstateInspect({ iframe: false })!);
 */
export interface XStateInspector {
  send(event: never): unknown;
  subscribe(next: never): { unsubscribe(): void };
  disconnect(): unknown;
}

/** The state of the inspector's own XState 4 machine. */
interface InspectorState {
  value: unknown;
  event: { type: string };
}

const NO_SNAPSHOT: MirroredSnapshot = { status: 'active', value: 'running', context: {} };

/** A chart as XState 4 reads one. It is only drawn, so guards and actions are part of each arrow's name. */
function configOf({ name, chart }: MirroredActor): object {
  if (!chart) return { id: name, initial: 'running', states: { running: {} } };
  const { states, transitions } = outlineOf(chart, 0).outline;
  // XState 4 reads a dot in a target as a path, and a key may have one.
  const idOf = (place: number): string => (place === 0 ? name.replaceAll('.', '·') : `state-${place}`);
  const nodeAt = (place: number): object => {
    const { type, tags } = states[place] as OutlineState;
    const children = [...states.entries()].filter(([, { parent }]) => parent === place);
    const arrows = transitions.filter(({ from }) => from === place);
    return {
      id: idOf(place),
      type,
      tags,
      initial: children.find(([, { isInitial }]) => isInitial)?.[1].name,
      states: Object.fromEntries(children.map(([child, state]) => [state.name, nodeAt(child)])),
      on: arrows.map(({ label, to }) => ({
        event: label,
        target: to.length > 0 ? to.map((target) => `#${idOf(target)}`) : undefined,
      })),
    };
  };
  return nodeAt(0);
}

const scxml = (event: MirroredEvent, origin?: string): object => ({
  name: event.type,
  data: event,
  $$type: 'scxml',
  type: 'external',
  origin,
});

function stateText(id: string, { status, value, context }: MirroredSnapshot, event: MirroredEvent): string {
  const done = status !== 'active';
  const rest = { _sessionid: id, actions: [], children: {}, transitions: [], configuration: [] };
  return JSON.stringify({ value: value ?? {}, context, done, event, _event: scxml(event), ...rest });
}

/** Speaks the inspector's protocol, since it can only watch an XState 4 service by itself. */
export function xstateOutlet(inspector: XStateInspector): Outlet {
  const send = (message: object): void => void inspector.send(message as never);
  const subscribe = (next: (state: InspectorState) => void): { unsubscribe(): void } =>
    inspector.subscribe(next as never);
  let isConnected = false;
  // A subscriber is told the current state at once.
  subscribe(({ value }) => (isConnected = value === 'connected')).unsubscribe();

  return {
    name: 'The inspector from @xstate/inspect',
    isConnected,
    onConnect(reaction) {
      let isSubscribed = false;
      const subscription = subscribe(({ event }) => {
        if (isSubscribed && event.type === 'xstate.inspecting') reaction();
      });
      isSubscribed = true;
      return () => subscription.unsubscribe();
    },
    actor: ({ id, name, parent, chart }, snapshot = NO_SNAPSHOT) =>
      send({
        type: 'service.register',
        sessionId: id,
        id: name,
        parent: parent?.id,
        machine: JSON.stringify(configOf({ id, name, chart })),
        state: stateText(id, snapshot, { type: 'xstate.init' }),
      }),
    event: ({ id }, event, source) =>
      send({ type: 'service.event', sessionId: id, event: JSON.stringify(scxml(event, source?.id)) }),
    snapshot({ id }, snapshot, event) {
      send({ type: 'service.state', sessionId: id, state: stateText(id, snapshot, event) });
      if (snapshot.status !== 'active') send({ type: 'service.stop', sessionId: id });
    },
  };
}
