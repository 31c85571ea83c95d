import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../inspect/protocol.js';
import { spanText } from '../../inspect/span-text.js';
import type { Actor, History } from '../../inspect/history.js';
import { Empty, Pane, Search } from './pane.js';
import { RowList } from './row-list.js';
import { lastChangeOf, StateBadge, stateOf } from './state-badge.js';
import { Timeline } from './timeline.js';
import { countText, keyText } from './wording.js';

const SPANS = [30_000, 120_000, 600_000];
const GAUGES = ['listeners', 'waits', 'backlog', 'traffic'] as const;

type Order = 'key' | (typeof GAUGES)[number];

interface KeysPaneProps {
  history: History;
  /** Each key's lives, oldest first. */
  keys: Map<string, Actor[]>;
  now: number;
  selected: string | undefined;
  onSelect: (key: string) => void;
}

/** The newest life of each key that matches. Keys that ended before `since` come last. */
function listKeys(keys: Map<string, Actor[]>, search: string, order: Order, since: number): Actor[] {
  const wanted = search.toLowerCase();
  const isOld = (life: Actor): number => Number(life.isEnded && lastChangeOf(life) < since);
  return Array.from(keys.values(), (lives) => lives.at(-1) as Actor)
    .filter(
      (life) =>
        !wanted || life.label.toLowerCase().includes(wanted) || stateOf(life).toLowerCase() === wanted,
    )
    .sort(
      (first, second) =>
        (order === 'key' ? isOld(first) - isOld(second) : second[order] - first[order]) ||
        (first.label < second.label ? -1 : 1),
    );
}

function ticksByKey(entries: LogEntry[], since: number): Map<string, LogEntry[]> {
  const byKey = new Map<string, LogEntry[]>();
  for (const entry of entries) {
    if (entry.at < since || !(entry.isProblem || entry.type === 'data')) continue;
    for (const key of entry.keys ?? []) if (!byKey.get(key)?.push(entry)) byKey.set(key, [entry]);
  }
  return byKey;
}

export function KeysPane({ history, keys, now, selected, onSelect }: KeysPaneProps): VNode {
  const [search, setSearch] = useState('');
  const [order, setOrder] = useState<Order>('key');
  const [span, setSpan] = useState(SPANS[0] as number);
  const rows = useMemo(() => listKeys(keys, search, order, now - span), [keys, search, order, span]);
  const ticks = useMemo(() => ticksByKey(history.entries, now - span), [history.latest, span]);
  const { stats, skipped } = history.latest;
  const lost = skipped.actors + history.forgotten.actors;

  const heading = (name: Order): VNode => (
    <button
      key={name}
      class={name === 'key' ? undefined : 'gauge'}
      aria-pressed={order === name}
      title={`Sort by ${name}`}
      onClick={() => setOrder(name)}
    >
      {name}
    </button>
  );
  const tools = (
    <>
      <Search label="Search keys" shortcut="/" value={search} onChange={setSearch} />
      <select
        aria-label="Timeline span"
        value={span}
        onChange={({ currentTarget }) => setSpan(Number(currentTarget.value))}
      >
        {SPANS.map((each) => (
          <option key={each} value={each}>
            Last {spanText(each)}
          </option>
        ))}
      </select>
    </>
  );
  const note = [
    search && `${countText(rows.length)} of ${countText(keys.size)}`,
    stats.onNullKey > 0 && `${countText(stats.onNullKey)} listening to all`,
  ];

  return (
    <Pane name="keys" title="Keys" note={note.filter(Boolean).join(' · ')} tools={tools}>
      <div class="row headings">
        {heading('key')}
        <span>state</span>
        {GAUGES.map(heading)}
        <span class="axis">
          <span>{spanText(span)} ago</span>
          <span>now</span>
        </span>
      </div>
      {rows.length > 0 ? (
        <RowList
          label="Keys"
          items={rows}
          rowHeight={34}
          idOf={({ label }) => label}
          selected={selected}
          onSelect={({ label }) => onSelect(label)}
          classOf={({ isEnded }) => (isEnded ? 'ended' : '')}
        >
          {(life) => (
            <>
              <code title={life.label}>{keyText(life.label)}</code>
              <StateBadge state={stateOf(life)} />
              {GAUGES.map((name) => (
                <span key={name} class={`gauge ${life[name] === 0 ? 'zero' : `some-${name}`}`} title={name}>
                  {countText(life[name])}
                </span>
              ))}
              <Timeline
                lives={keys.get(life.label) ?? []}
                entries={ticks.get(life.label) ?? []}
                now={now}
                span={span}
              />
            </>
          )}
        </RowList>
      ) : keys.size > 0 ? (
        <Empty title="No key matches">Search by part of a name, or by a whole state such as idle.</Empty>
      ) : (
        <Empty title="No keys yet">
          A key exists from its first listener, stream or wait. A broadcast alone makes none.
        </Empty>
      )}
      {lost > 0 && <footer>Dropped from the history: {countText(lost)} keys and waits.</footer>}
    </Pane>
  );
}
