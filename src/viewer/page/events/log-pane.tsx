import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import type { History } from '../../../inspect/history.js';
import type { Audience } from '../audience.js';
import { Empty, Pane, Search } from '../pane.js';
import { RowList } from '../row-list.js';
import { ShortSite } from '../site.js';
import { clockText, counted, countText, keysText } from '../wording.js';
import { diagnose } from './diagnosis.js';
import { useNearKey, type Keys } from './use-near-key.js';

/** Below this width a row has two lines, as in `rows.css`. */
const NARROW = 800;
/** A longer diagnosis gets the call site's room too. */
const LONGEST_BESIDE_SITE = 36;

const TONES = new Map([
  ['data', 'blue'],
  ['response', 'green'],
  ['done', 'grey'],
  ['mismatch', 'violet'],
  ['dropped', 'amber'],
]);

interface LogPaneProps {
  history: History;
  keys: Keys;
  audience: Audience;
  moment: number | undefined;
  selected: LogEntry | undefined;
  onSelect: (entry: LogEntry | undefined) => void;
}

function matches(entry: LogEntry, wanted: string, audience: Audience): boolean {
  if (/^#\d+$/.test(wanted)) return wanted === `#${entry.event}`;
  const { type, keys, text, site = '', receptions = [] } = entry;
  return [type, keysText(keys), text, diagnose(entry, audience), site, ...receptions.map(({ name }) => name)]
    .join(' ')
    .toLowerCase()
    .includes(wanted);
}

function LogRow({ entry, keys, audience }: { entry: LogEntry; keys: Keys; audience: Audience }): VNode {
  const { at, event, type, text, site, isProblem } = entry;
  const near = useNearKey(entry, keys);
  const outcome = diagnose(entry, audience, near);
  const tone = TONES.get(type) ?? (isProblem ? 'red' : 'grey');
  return (
    <>
      <time>{clockText(at)}</time>
      <span class="event">{event === undefined ? '' : `#${event}`}</span>
      <span class={`type tone-${tone}`}>{type}</span>
      <code class="key" title={keysText(entry.keys)}>
        {keysText(entry.keys)}
      </code>
      <code class="payload">{text}</code>
      {outcome.length <= LONGEST_BESIDE_SITE && <ShortSite site={site} />}
      <span
        class={(isProblem && entry.reached === 0) || near ? 'outcome unheard' : 'outcome'}
        title={outcome}
      >
        {outcome}
      </span>
    </>
  );
}

export function LogPane({ history, keys, audience, moment, selected, onSelect }: LogPaneProps): VNode {
  const [search, setSearch] = useState('');
  const [onlyProblems, setOnlyProblems] = useState(false);
  const [paused, setPaused] = useState<LogEntry[] | undefined>(undefined);
  // The log stands still while an entry is open, so that the entry stays in view.
  const frozen = useMemo(() => selected && history.entries, [selected !== undefined]);
  const held = paused ?? frozen;
  // And for the slider, or a busy bus would push out what it is on.
  const rewound = useMemo(() => (moment === undefined ? undefined : history.entries), [moment === undefined]);
  const entries = held ?? rewound ?? history.entries;
  const rows = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return entries
      .filter((entry) => entry.at <= (moment ?? Infinity) && (entry.isProblem || !onlyProblems))
      .filter((entry) => !wanted || matches(entry, wanted, audience))
      .reverse();
  }, [entries, search, onlyProblems, moment, audience]);

  const newer = (history.entries.at(-1)?.serial ?? 0) - (entries.at(-1)?.serial ?? 0);
  const problems = useMemo(
    () => entries.filter(({ isProblem, at }) => isProblem && at <= (moment ?? Infinity)).length,
    [entries, history.latest, moment],
  );
  const { skipped } = history.latest;
  const losses = [
    skipped.entries > 0 && `${counted(skipped.entries, 'event')} came too fast to record.`,
    history.forgotten.entries > 0 &&
      `Dropped from the history: ${counted(history.forgotten.entries, 'older event')}.`,
  ].filter(Boolean);

  const togglePause = (): void => {
    setPaused(held ? undefined : entries);
    onSelect(undefined);
  };
  const tools = (
    <>
      <Search label="Filter events" shortcut="f" value={search} onChange={setSearch} />
      <button aria-pressed={onlyProblems} onClick={() => setOnlyProblems(!onlyProblems)}>
        Problems <b class={problems > 0 ? 'tone-red' : 'tone-grey'}>{countText(problems)}</b>
      </button>
      <button class="pause" aria-keyshortcuts="p" title="Shortcut: p" onClick={togglePause}>
        {held ? 'Resume' : 'Pause'}
      </button>
    </>
  );

  return (
    <Pane
      name="log"
      title="Events"
      note={held ? `paused · ${countText(newer)} newer` : 'newest first'}
      tools={tools}
    >
      {rows.length > 0 ? (
        <RowList
          label="Events"
          items={rows}
          rowHeight={(width) => (width < NARROW ? 44 : 28)}
          idOf={({ serial }) => serial}
          selected={selected?.serial}
          onSelect={onSelect}
          classOf={({ reached, isProblem }) => (!isProblem ? '' : reached === 0 ? 'warning' : 'problem')}
        >
          {(entry) => <LogRow entry={entry} keys={keys} audience={audience} />}
        </RowList>
      ) : entries.length > 0 ? (
        <Empty title="No event matches">
          Filter by key, payload, type, outcome, file, listener or a number such as #12.
        </Empty>
      ) : (
        <Empty title="No events yet">
          Each broadcast from now on appears here, with how many it reached.
        </Empty>
      )}
      {losses.length > 0 && <footer>{losses.join(' ')}</footer>}
    </Pane>
  );
}
