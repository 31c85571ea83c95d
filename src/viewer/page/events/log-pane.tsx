import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import type { History } from '../../../inspect/history.js';
import type { Audience } from '../audience.js';
import { Empty, Pane, Search } from '../pane.js';
import { RowList } from '../row-list.js';
import { ShortSite } from '../site.js';
import { clockText, counted, countText, keysText } from '../wording.js';
import type { Focus } from '../flow/focus.js';
import { isProblem, type Crossings } from './crossings.js';
import { diagnose } from './diagnosis.js';
import { useNearKey, type Keys } from './use-near-key.js';

/** Below this width a row has two lines, as in `rows.css`. */
const NARROW = 1100;

const TONES = new Map([
  ['data', 'blue'],
  ['response', 'green'],
  ['done', 'grey'],
  ['mismatch', 'violet'],
  ['dropped', 'amber'],
  ['attempt', 'cyan'],
]);

interface LogPaneProps {
  history: History;
  keys: Keys;
  audience: Audience;
  crossings: Crossings;
  focus: Focus | undefined;
  moment: number | undefined;
  selected: LogEntry | undefined;
  onSelect: (entry: LogEntry | undefined) => void;
}

const outcomeOf = (entry: LogEntry, { history, audience, crossings }: LogPaneProps, near?: string): string =>
  crossings.complete(history, entry, diagnose(entry, audience, near));

function matches(entry: LogEntry, wanted: string, props: LogPaneProps): boolean {
  if (/^#\d+$/.test(wanted)) return wanted === `#${entry.event}`;
  const { type, keys, text, site = '', receptions = [], stored } = entry;
  return [
    type,
    keysText(keys),
    text,
    outcomeOf(entry, props),
    site,
    stored?.id,
    ...receptions.map(({ name }) => name),
  ]
    .join(' ')
    .toLowerCase()
    .includes(wanted);
}

/** What went unheard, unanswered or twice is a warning. What failed is worse. */
function lookOf(entry: LogEntry, crossings: Crossings): string {
  if (!isProblem(entry, crossings)) return '';
  return entry.reached === 0 || !entry.isProblem ? 'warning' : 'problem';
}

function LogRow({ entry, ...props }: LogPaneProps & { entry: LogEntry }): VNode {
  const { at, event, type, text, site } = entry;
  const near = useNearKey(entry, props.keys);
  const outcome = outcomeOf(entry, props, near);
  const tone = TONES.get(type) ?? (entry.isProblem ? 'red' : 'grey');
  return (
    <>
      <time>{clockText(at)}</time>
      <span class="event">{event === undefined ? '' : `#${event}`}</span>
      <span class={`type tone-${tone}`}>{type}</span>
      <code class="key" title={keysText(entry.keys)}>
        {keysText(entry.keys)}
      </code>
      <code class="payload">{text}</code>
      <ShortSite site={site} />
      <span
        class={lookOf(entry, props.crossings) === 'warning' || near ? 'outcome unheard' : 'outcome'}
        title={outcome}
      >
        {outcome}
      </span>
    </>
  );
}

export function LogPane(props: LogPaneProps): VNode {
  const { history, audience, crossings, focus, moment, selected, onSelect } = props;
  const [search, setSearch] = useState('');
  const [onlyProblems, setOnlyProblems] = useState(false);
  const [paused, setPaused] = useState<LogEntry[] | undefined>(undefined);
  // The log stands still while an entry is open, so that the entry stays in view.
  const frozen = useMemo(() => selected && history.entries, [selected !== undefined]);
  const held = paused ?? frozen;
  // And for the slider, or a busy bus would push out what it is on.
  const rewound = useMemo(() => (moment === undefined ? undefined : history.entries), [moment === undefined]);
  const entries = held ?? rewound ?? history.entries;
  const inScope = useMemo(
    () => entries.filter((entry) => entry.at <= (moment ?? Infinity) && (!focus || focus.hasEntry(entry))),
    [entries, moment, focus],
  );
  const rows = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return inScope
      .filter((entry) => !onlyProblems || isProblem(entry, crossings))
      .filter((entry) => !wanted || matches(entry, wanted, props))
      .reverse();
  }, [inScope, search, onlyProblems, audience, crossings]);

  const newer = (history.entries.at(-1)?.serial ?? 0) - (entries.at(-1)?.serial ?? 0);
  const problems = useMemo(
    () => inScope.filter((entry) => isProblem(entry, crossings)).length,
    [inScope, crossings],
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
          rowHeight={(width) => (width < NARROW ? 42 : 28)}
          idOf={({ serial }) => serial}
          selected={selected?.serial}
          onSelect={(entry) => onSelect(entry)}
          classOf={(entry) => lookOf(entry, crossings)}
        >
          {(entry) => <LogRow {...props} entry={entry} />}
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
