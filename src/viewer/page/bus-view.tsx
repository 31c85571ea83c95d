import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Actor, History } from '../../inspect/history.js';
import { ChartPane } from './chart/chart-pane.js';
import { KeysPane } from './keys-pane.js';
import { LogPane } from './events/log-pane.js';
import { WaitsPane } from './waits-pane.js';

function sortOut(history: History): { keys: Map<string, Actor[]>; waits: Actor[]; others: Actor[] } {
  const keys = new Map<string, Actor[]>();
  const waits: Actor[] = [];
  const others = new Map<string, Actor>();
  for (const actor of history.actors.values()) {
    if (actor.wait) waits.push(actor);
    // A later actor of the same name, such as the registry after a shutdown, replaces one that has ended.
    else if (actor.kind !== 'key') {
      const name = `${actor.kind} ${actor.label}`;
      others.set(others.get(name)?.isEnded === false ? `${name} ${actor.id}` : name, actor);
    } else if (!keys.get(actor.label)?.push(actor)) keys.set(actor.label, [actor]);
  }
  for (const lives of keys.values())
    if (lives.length > 1) lives.sort((first, second) => first.id - second.id);
  return { keys, waits, others: [...others.values()] };
}

export function BusView({ history, now }: { history: History; now: number }): VNode {
  const { keys, waits, others } = useMemo(() => sortOut(history), [history, history.latest]);
  // A key is followed by name through its lives. Another actor is kept, to outlast the history's bound.
  const [selection, select] = useState<string | Actor | undefined>(undefined);
  const actor = typeof selection === 'object' ? (history.actors.get(selection.id) ?? selection) : undefined;
  const key = typeof selection === 'string' ? selection : undefined;
  const shown = actor ?? (key === undefined ? undefined : keys.get(key)?.at(-1));
  useEffect(() => {
    if (!shown) select(keys.keys().next().value);
    else if (actor) select(actor);
  }, [shown, actor, keys]);

  return (
    <main class="panes">
      <KeysPane history={history} keys={keys} now={now} selected={key} onSelect={select} />
      <ChartPane
        actor={shown}
        outline={shown && history.outlines.get(shown.outline)}
        others={others}
        onSelect={select}
      />
      <LogPane history={history} keys={keys} />
      <WaitsPane waits={waits} now={now} selected={actor?.id} onSelect={select} />
    </main>
  );
}
