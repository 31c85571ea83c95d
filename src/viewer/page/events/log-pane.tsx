import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import type { Actor, History } from '../../../inspect/history.js';
import { nearKey } from './near-key.js';
import { Empty, Pane, Search } from '../pane.js';
import { RowList } from '../row-list.js';
import { clockText, counted, countText, keysText } from '../wording.js';

type Keys = ReadonlyMap<string, Actor[]>;

const TONES = new Map([
  ['data', 'blue'],
  ['response', 'green'],
  ['done', 'grey'],
  ['mismatch', 'violet'],
  ['dropped', 'amber'],
]);

const REMARKS = new Map([
  ['mismatch', 'failed a type check'],
  ['dropped', 'a backlog was full'],
]);

function outcomeOf({ type, reached, reason }: LogEntry, why = reason): string {
  if (reached === undefined) return REMARKS.get(type) ?? '';
  if (!why) return `reached ${countText(reached)}`;
  return reached === 0 ? `reached nobody: ${why}` : `reached ${countText(reached)} on the null key: ${why}`;
}

function* heardKeys(keys: Keys): Generator<string> {
  for (const [key, lives] of keys) if (lives.at(-1)?.listeners) yield key;
}

function matches(entry: LogEntry, wanted: string): boolean {
  if (/^#\d+$/.test(wanted)) return wanted === `#${entry.event}`;
  return `${entry.type} ${keysText(entry.keys)} ${entry.text} ${outcomeOf(entry)}`
    .toLowerCase()
    .includes(wanted);
}

function LogRow({ entry, keys }: { entry: LogEntry; keys: Keys }): VNode {
  const { at, event, type, text, reason, isProblem } = entry;
  const isUnheard = reason !== undefined && entry.reached === 0;
  const missing = reason === 'no such key' ? entry.keys?.[0] : undefined;
  const near = useMemo(() => missing && nearKey(missing, heardKeys(keys)), [missing]);
  const outcome = outcomeOf(entry, near ? `did you mean ${near}?` : reason);
  const tone = TONES.get(type) ?? (isProblem ? 'red' : 'grey');
  return (
    <>
      <time>{clockText(at)}</time>
      <span class="event">{event === undefined ? '' : `#${event}`}</span>
      <span class={`type tone-${tone}`}>{type}</span>
      <code>{keysText(entry.keys)}</code>
      <code class="payload">{text}</code>
      <span class={isUnheard || near ? 'outcome unheard' : 'outcome'} title={outcome}>
        {outcome}
      </span>
    </>
  );
}

function Details({ entry, onClose }: { entry: LogEntry; onClose: () => void }): VNode {
  return (
    <div class="details" role="group" aria-label="Event details">
      <p>
        <strong>{entry.type}</strong> on <code>{keysText(entry.keys)}</code>{' '}
        <span class="note">{outcomeOf(entry)}</span>
        <button aria-keyshortcuts="Escape" onClick={onClose}>
          Close
        </button>
      </p>
      <pre tabIndex={0}>{[entry.text, entry.stack].filter(Boolean).join('\n\n') || 'It has no payload.'}</pre>
    </div>
  );
}

export function LogPane({ history, keys }: { history: History; keys: Keys }): VNode {
  const [search, setSearch] = useState('');
  const [onlyProblems, setOnlyProblems] = useState(false);
  const [paused, setPaused] = useState<LogEntry[] | undefined>(undefined);
  // The log stands still while an entry is open, so that the entry stays in view.
  const [open, setOpen] = useState<{ entry: LogEntry; among: LogEntry[] } | undefined>(undefined);
  const held = paused ?? open?.among;
  const entries = held ?? history.entries;
  const rows = useMemo(() => {
    const wanted = search.trim().toLowerCase();
    return entries
      .filter((entry) => (entry.isProblem || !onlyProblems) && (!wanted || matches(entry, wanted)))
      .reverse();
  }, [entries, search, onlyProblems]);

  const newer = (history.entries.at(-1)?.serial ?? 0) - (entries.at(-1)?.serial ?? 0);
  const problems = useMemo(() => entries.filter(({ isProblem }) => isProblem).length, [entries]);
  const { skipped } = history.latest;
  const losses = [
    skipped.entries > 0 && `${counted(skipped.entries, 'event')} came too fast to record.`,
    history.forgotten.entries > 0 &&
      `Dropped from the history: ${counted(history.forgotten.entries, 'older event')}.`,
  ].filter(Boolean);

  const togglePause = (): void => {
    setPaused(held ? undefined : entries);
    setOpen(undefined);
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
          rowHeight={28}
          idOf={({ serial }) => serial}
          selected={open?.entry.serial}
          onSelect={(entry) => setOpen({ entry, among: entries })}
          classOf={({ reached, isProblem }) => (!isProblem ? '' : reached === 0 ? 'warning' : 'problem')}
        >
          {(entry) => <LogRow entry={entry} keys={keys} />}
        </RowList>
      ) : entries.length > 0 ? (
        <Empty title="No event matches">Filter by key, payload, type, outcome or a number such as #12.</Empty>
      ) : (
        <Empty title="No events yet">
          Each broadcast from now on appears here, with how many it reached.
        </Empty>
      )}
      {open && <Details entry={open.entry} onClose={() => setOpen(undefined)} />}
      {losses.length > 0 && <footer>{losses.join(' ')}</footer>}
    </Pane>
  );
}
