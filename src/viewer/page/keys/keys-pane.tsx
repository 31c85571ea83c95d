import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import { spanText } from '../../../inspect/span-text.js';
import type { Actor, History } from '../../../inspect/history.js';
import { Empty, Pane, Search } from '../pane.js';
import { RowList } from '../row-list.js';
import type { Focus } from '../flow/focus.js';
import type { SortedActors } from '../sort-actors.js';
import { StateBadge } from '../state-badge.js';
import { lastChangeOf, stateOf } from '../state-look.js';
import { isPresent, type Audience } from '../audience.js';
import { axisOf, SPANS, type Axis, type Span } from './axis.js';
import { Timeline } from './timeline.js';
import { clockText, countText, durationText, keyText } from '../wording.js';

const GAUGES = ['listeners', 'waits', 'backlog', 'traffic'] as const;

type Gauge = (typeof GAUGES)[number];
type Order = 'key' | Gauge;

/** A key, or with `role` one of its policies or workers. */
export interface KeyChoice {
  key: string;
  role?: string | undefined;
}

interface Row extends KeyChoice {
  lives: Actor[];
}

interface KeysPaneProps extends Omit<SortedActors, 'others'> {
  tabs: VNode;
  history: History;
  focus: Focus | undefined;
  audience: Audience;
  moments: Float64Array;
  /** Where the slider is, if it has been moved. */
  moment: number | undefined;
  now: number;
  selected: KeyChoice | undefined;
  onSelect: (choice: KeyChoice) => void;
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
function listKeys(
  { keys, servers, focus }: KeysPaneProps,
  search: string,
  order: Order,
  since: number,
): Actor[] {
  const wanted = search.toLowerCase();
  const matches = (actor: Actor): boolean =>
    (actor.serves?.name ?? actor.label).toLowerCase().includes(wanted) ||
    stateOf(actor).toLowerCase() === wanted;
  const isOld = (life: Actor): number => Number(life.isEnded && lastChangeOf(life) < since);
  return Array.from(keys.values(), (lives) => lives.at(-1) as Actor)
    .filter((life) => !focus || focus.hasKey(life.label))
    .filter(
      (life) =>
        !wanted ||
        matches(life) ||
        [...(servers.get(life.label)?.values() ?? [])].some((lives) => matches(lives.at(-1) as Actor)),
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
  if (life.serves) return undefined;
  if (name === 'waits')
    return waits.filter(({ isEnded, wait }) => !isEnded && wait?.keys?.includes(life.label)).length;
  if (name !== 'listeners' || history.groups.size === 0) return undefined;
  return audience.on(life.label).filter((listener) => isPresent(listener, moment)).length;
}

const idOf = ({ key, role = '' }: KeyChoice): string => `${role}\n${key}`;

/** Each key, with its policies and workers under it. */
function rowsOf(listed: Actor[], { keys, servers }: KeysPaneProps): Row[] {
  return listed.flatMap(({ label: key }) => [
    { key, lives: keys.get(key) ?? [] },
    ...Array.from(servers.get(key) ?? [], ([role, lives]) => ({ key, role, lives })),
  ]);
}

const spanName = (span: Span): string =>
  span === 'fit' ? 'Fit' : span === 'all' ? 'All kept' : `Last ${spanText(span)}`;

export function KeysPane(props: KeysPaneProps): VNode {
  const { history, keys, focus, moments, moment, now, selected, onSelect } = props;
  const [search, setSearch] = useState('');
  const [order, setOrder] = useState<Order>('key');
  const [span, setSpan] = useState<Span>('fit');
  const axis = axisOf(span, moments, now, moment);
  const listed = useMemo(() => listKeys(props, search, order, axis.from), [keys, search, order, span, focus]);
  const rows = useMemo(() => rowsOf(listed, props), [listed]);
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
    (search || focus) && `${countText(listed.length)} of ${countText(keys.size)}`,
    onNullKey > 0 && `${countText(onNullKey)} listening to all`,
  ];

  return (
    <Pane name="keys" title={props.tabs} label="Keys" note={note.filter(Boolean).join(' · ')} tools={tools}>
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
          idOf={idOf}
          selected={selected && idOf(selected)}
          onSelect={({ key, role }) => onSelect({ key, role })}
          classOf={({ lives, role }) => `${lives.at(-1)?.isEnded ? 'ended' : ''} ${role ? 'server' : ''}`}
        >
          {({ key, lives, role }) => {
            const life = lives.at(-1) as Actor;
            const name = life.serves?.name ?? keyText(key);
            return (
              <>
                <code title={name}>{name}</code>
                <StateBadge actor={life} />
                {GAUGES.map((gauge) => {
                  const count = gaugeOf(gauge, life, props);
                  // Of the counts, a policy has only what it holds.
                  const isBlank = role && (gauge !== 'backlog' || life.kind !== 'policy');
                  return (
                    <span key={gauge} class={`gauge ${count ? `some-${gauge}` : 'zero'}`} title={gauge}>
                      {isBlank ? '' : count === undefined ? '–' : countText(count)}
                    </span>
                  );
                })}
                <Timeline
                  lives={lives}
                  entries={role ? [] : (ticks.get(key) ?? [])}
                  now={moment ?? now}
                  axis={axis}
                />
              </>
            );
          }}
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
