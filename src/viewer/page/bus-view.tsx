import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import type { Actor, History } from '../../inspect/history.js';
import { mention } from '../../inspect/mention.js';
import type { LogEntry } from '../../inspect/protocol.js';
import { Audience } from './audience.js';
import { ChartPane } from './chart/chart-pane.js';
import { DetailsPane } from './events/details-pane.js';
import { useNearKey } from './events/use-near-key.js';
import { KeysPane } from './keys/keys-pane.js';
import { ListenersPane } from './listeners-pane.js';
import { asOf, momentsOf } from './moments.js';
import { RewindBar, type Rewind } from './rewind-bar.js';
import { LogPane } from './events/log-pane.js';
import { WaitsPane } from './waits-pane.js';

const MOST_NAMED = 5;

function sortOut(
  history: History,
  moment: number | undefined,
): { keys: Map<string, Actor[]>; waits: Actor[]; others: Actor[] } {
  const keys = new Map<string, Actor[]>();
  const waits: Actor[] = [];
  const others = new Map<string, Actor>();
  for (const latest of history.actors.values()) {
    const actor = moment === undefined ? latest : asOf(latest, moment);
    if (!actor) continue;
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
  const [rewind, setRewind] = useState<Rewind | undefined>(undefined);
  const moment = rewind?.moments[rewind.place];
  const moments = useMemo(() => rewind?.moments ?? momentsOf(history), [history, history.latest, rewind]);
  const { keys, waits, others } = useMemo(() => sortOut(history, moment), [history, history.latest, moment]);
  const audience = useMemo(() => new Audience(history.listeners.values()), [history, history.latest]);

  // A key is followed by name through its lives. Another actor is kept, to outlast the history's bound.
  const [selection, select] = useState<string | Actor | undefined>(undefined);
  const latest = typeof selection === 'object' ? (history.actors.get(selection.id) ?? selection) : undefined;
  const actor = latest && moment !== undefined ? asOf(latest, moment) : latest;
  const key = typeof selection === 'string' ? selection : undefined;
  const shown = actor ?? (key === undefined ? undefined : keys.get(key)?.at(-1));
  useEffect(() => {
    // A selection that had not begun at the slider's moment comes back when the slider does.
    if (!shown && (!rewind || selection === undefined)) select(keys.keys().next().value);
    else if (latest) select(latest);
  }, [shown, latest, keys]);

  const [entry, setEntry] = useState<LogEntry | undefined>(undefined);
  const near = useNearKey(entry, keys);
  const busy = [...history.groups.values()].filter(({ running }) => running > 0);
  const view = { history, audience, moment };
  return (
    <>
      <RewindBar moments={moments} rewind={rewind} onChange={setRewind} />
      <main class="panes">
        <KeysPane
          {...view}
          keys={keys}
          waits={waits}
          moments={moments}
          now={now}
          selected={key}
          onSelect={(name) => (select(name), setEntry(undefined))}
        />
        <LogPane {...view} keys={keys} selected={entry} onSelect={setEntry} />
        {entry && <DetailsPane {...view} entry={entry} near={near} onSelect={setEntry} />}
        <ChartPane
          actor={shown}
          outline={shown && history.outlines.get(shown.outline)}
          others={others}
          onSelect={select}
        />
        <ListenersPane {...view} selectedKey={key} />
        <WaitsPane
          waits={waits}
          now={moment ?? now}
          running={rewind ? undefined : busy.slice(0, MOST_NAMED).map(mention)}
          selected={latest?.id}
          onSelect={select}
        />
      </main>
    </>
  );
}
