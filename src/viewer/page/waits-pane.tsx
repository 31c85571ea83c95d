import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { WaitFacts } from '../../inspect/protocol.js';
import { spanText } from '../../inspect/span-text.js';
import type { Actor } from '../../inspect/history.js';
import { Empty, Pane } from './pane.js';
import { RowList } from './row-list.js';
import { StateBadge } from './state-badge.js';
import { lastChangeOf } from './state-look.js';
import { ShortSite, Site } from './site.js';
import { addressOf, countText, durationText } from './wording.js';

/** Below this width what a wait is for has two lines, as in `rows.css`. */
const NARROW = 660;

interface WaitsPaneProps {
  waits: Actor[];
  now: number;
  /** The listeners that are running. What holds a wait up is known only of the latest moment, and else this is left out. */
  running: string[] | undefined;
  /** Adds to what holds a wait up what is known of it on other buses. */
  explain: (event: number | undefined, holdUp: string) => string;
  selected: number | undefined;
  onSelect: (wait: Actor) => void;
}

function purposeOf({ wait, isEnded }: Actor, { running, explain }: WaitsPaneProps): string {
  const { method, waitsFor, holdUp, event } = wait as WaitFacts;
  const isForAll = !isEnded && (method === 'settled' || method === 'shutdown');
  const why = isForAll
    ? running?.[0] && `${running.join(', ')} still running`
    : (isEnded || running) && holdUp && explain(event, holdUp);
  return `${isEnded ? 'waited' : 'waits'} for ${waitsFor}${why ? `: ${why}` : ''}`;
}

function WaitRow({ actor, now, purpose }: { actor: Actor; now: number; purpose: string }): VNode {
  const wait = actor.wait as WaitFacts;
  const { method, deadline, site } = wait;
  const { isEnded, steps } = actor;
  // Steps have a finer clock.
  const startedAt = Math.min(actor.startedAt, steps[0]?.at ?? Infinity);
  const age = Math.max(0, (isEnded ? lastChangeOf(actor) : now) - startedAt);
  const left = deadline === undefined ? 'no deadline' : `${spanText(Math.max(0, deadline - now))} left`;
  return (
    <>
      <span class="call">
        <code>{addressOf(wait)}</code> {method}()
      </span>
      <StateBadge actor={actor} />
      <small class="purpose">{purpose}</small>
      <ShortSite site={site} />
      <small class="age">{isEnded ? `took ${durationText(age)}` : `${spanText(age)} old · ${left}`}</small>
      {!isEnded && deadline !== undefined && (
        <i class="elapsed" style={{ width: `${Math.min(100, (100 * age) / (deadline - startedAt))}%` }} />
      )}
    </>
  );
}

export function WaitsPane(props: WaitsPaneProps): VNode {
  const { waits, now, selected, onSelect } = props;
  const [rows, pendingCount] = useMemo(() => {
    const pending = waits.filter(({ isEnded }) => !isEnded).sort((first, second) => first.id - second.id);
    const ended = waits
      .filter(({ isEnded }) => isEnded)
      .sort((first, second) => lastChangeOf(second) - lastChangeOf(first) || second.id - first.id);
    return [[...pending, ...ended], pending.length] as const;
  }, [waits]);

  const chosen = waits.find(({ id }) => id === selected);
  return (
    <Pane name="waits" title="Waits" note={`${countText(pendingCount)} pending`}>
      {rows.length > 0 ? (
        <RowList
          label="Waits"
          items={rows}
          rowHeight={(width) => (width < NARROW ? 78 : 62)}
          idOf={({ id }) => id}
          selected={selected}
          onSelect={onSelect}
          classOf={({ isEnded }) => (isEnded ? 'ended' : '')}
        >
          {(actor) => <WaitRow actor={actor} now={now} purpose={purposeOf(actor, props)} />}
        </RowList>
      ) : (
        <Empty title="Nothing is waiting">
          Each <code>request</code>, <code>waitFor…</code> and slow <code>broadcastAndWait</code> appears
          here.
        </Empty>
      )}
      {chosen?.wait?.site && (
        <footer>
          The call at <Site site={chosen.wait.site} /> {purposeOf(chosen, props)}.
        </footer>
      )}
    </Pane>
  );
}
