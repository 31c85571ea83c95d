import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import { spanText } from '../../../inspect/span-text.js';
import type { Actor, History } from '../../../inspect/history.js';
import { Empty, Pane, Search } from '../pane.js';
import { RowList } from '../row-list.js';
import { lastChangeOf, StateBadge, stateOf } from '../state-badge.js';
import { isPresent, type Audience } from '../audience.js';
import { axisOf, SPANS, type Axis, type Span } from './axis.js';
import { Timeline } from './timeline.js';
import { clockText, countText, durationText, keyText } from '../wording.js';

const GAUGES = ['listeners', 'waits', 'backlog', 'traffic'] as const;

type Gauge = (typeof GAUGES)[number];
type Order = 'key' | Gauge;

interface KeysPaneProps {
  history: History;
  /** Each key's lives, oldest first. */
  keys: Map<string, Actor[]>;
  waits: Actor[];
  audience: Audience;
  moments: Float64Array;
  /** Where the slider is, if it has been moved. */
  moment: number | undefined;
  now: number;
  selected: string | undefined;
  onSelect: (key: string) => void;
}

/** The bus's own count takes in each bridge, so it serves only for a release that sends no listeners. */
function countOnNullKey({ history, audience, waits, moment }: KeysPaneProps): number {
  const { stats } = history.latest;
  if (history.listeners.size === 0 && stats.listeners > 0) return stats.onNullKey;
  const waiting = waits.filter(
    ({ wait, isEnded }) =>
      !isEnded && wait?.keys === null && !wait.pattern && wait.method.startsWith('waitForNew'),
  );
  return waiting.length + audience.of([]).filter((listener) => isPresent(listener, moment)).length;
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

function ticksByKey(entries: LogEntry[], { from, to }: Axis): Map<string, LogEntry[]> {
  const byKey = new Map<string, LogEntry[]>();
  for (const entry of entries) {
    if (entry.at < from || entry.at > to || !(entry.isProblem || entry.type === 'data')) continue;
    for (const key of entry.keys ?? []) if (!byKey.get(key)?.push(entry)) byKey.set(key, [entry]);
  }
  return byKey;
}

/** Only what can be counted from the kept listeners and waits is known of an earlier moment. */
function gaugeOf(
  name: Gauge,
  life: Actor,
  { history, audience, waits, moment }: KeysPaneProps,
): number | undefined {
  if (moment === undefined) return life[name];
  if (name === 'waits')
    return waits.filter(({ isEnded, wait }) => !isEnded && wait?.keys?.includes(life.label)).length;
  if (name !== 'listeners' || history.groups.size === 0) return undefined;
  return audience.on(life.label).filter((listener) => isPresent(listener, moment)).length;
}

const spanName = (span: Span): string =>
  span === 'fit' ? 'Fit' : span === 'all' ? 'All kept' : `Last ${spanText(span)}`;

export function KeysPane(props: KeysPaneProps): VNode {
  const { history, keys, moments, moment, now, selected, onSelect } = props;
  const [search, setSearch] = useState('');
  const [order, setOrder] = useState<Order>('key');
  const [span, setSpan] = useState<Span>('fit');
  const axis = axisOf(span, moments, now, moment);
  const rows = useMemo(() => listKeys(keys, search, order, axis.from), [keys, search, order, span]);
  const ticks = useMemo(
    () => ticksByKey(history.entries, { ...axis, to: moment ?? Infinity }),
    [history.latest, span, moment],
  );
  const { skipped } = history.latest;
  const onNullKey = countOnNullKey(props);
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
        onChange={({ currentTarget }) => setSpan(SPANS[currentTarget.selectedIndex] as Span)}
      >
        {SPANS.map((each) => (
          <option key={each} value={each}>
            {spanName(each)}
          </option>
        ))}
      </select>
    </>
  );
  const note = [
    search && `${countText(rows.length)} of ${countText(keys.size)}`,
    onNullKey > 0 && `${countText(onNullKey)} listening to all`,
  ];

  return (
    <Pane name="keys" title="Keys" note={note.filter(Boolean).join(' · ')} tools={tools}>
      <div class="row headings">
        {heading('key')}
        <span>state</span>
        {GAUGES.map(heading)}
        <span class="axis">
          <span>{clockText(axis.from).slice(0, 8)}</span>
          <span>+{durationText(axis.to - axis.from)}</span>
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
              {GAUGES.map((name) => {
                const count = gaugeOf(name, life, props);
                return (
                  <span key={name} class={`gauge ${count ? `some-${name}` : 'zero'}`} title={name}>
                    {count === undefined ? '–' : countText(count)}
                  </span>
                );
              })}
              <Timeline
                lives={keys.get(life.label) ?? []}
                entries={ticks.get(life.label) ?? []}
                now={moment ?? now}
                axis={axis}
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
