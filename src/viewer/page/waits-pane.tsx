import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { WaitFacts } from '../../inspect/protocol.js';
import { spanText } from '../../inspect/span-text.js';
import type { Actor } from '../../inspect/history.js';
import { Empty, Pane } from './pane.js';
import { RowList } from './row-list.js';
import { lastChangeOf, StateBadge, stateOf } from './state-badge.js';
import { ShortSite, Site } from './site.js';
import { addressOf, countText, durationText } from './wording.js';

/** Below this width what a wait is for has two lines, as in `rows.css`. */
const NARROW = 500;

interface WaitsPaneProps {
  waits: Actor[];
  now: number;
  /** The listeners that are running. What holds a wait up is known only of the latest moment, and else this is left out. */
  running: string[] | undefined;
  selected: number | undefined;
  onSelect: (wait: Actor) => void;
}

function purposeOf({ wait, isEnded }: Actor, running: WaitsPaneProps['running']): string {
  const { method, waitsFor, holdUp } = wait as WaitFacts;
  const isForAll = !isEnded && (method === 'settled' || method === 'shutdown');
  const why = isForAll
    ? running?.[0] && `${running.join(', ')} still running`
    : (isEnded || running) && holdUp;
  return `${isEnded ? 'waited' : 'waits'} for ${waitsFor}${why ? `: ${why}` : ''}`;
}

function WaitRow({
  actor,
  now,
  running,
}: {
  actor: Actor;
  now: number;
  running: WaitsPaneProps['running'];
}): VNode {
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
      <StateBadge state={stateOf(actor)} />
      <small class="purpose">{purposeOf(actor, running)}</small>
      <ShortSite site={site} />
      <small class="age">{isEnded ? `took ${durationText(age)}` : `${spanText(age)} old · ${left}`}</small>
      {!isEnded && deadline !== undefined && (
        <i class="elapsed" style={{ width: `${Math.min(100, (100 * age) / (deadline - startedAt))}%` }} />
      )}
    </>
  );
}

export function WaitsPane({ waits, now, running, selected, onSelect }: WaitsPaneProps): VNode {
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
          {(actor) => <WaitRow actor={actor} now={now} running={running} />}
        </RowList>
      ) : (
        <Empty title="Nothing is waiting">
          Each <code>request</code>, <code>waitFor…</code> and slow <code>broadcastAndWait</code> appears
          here.
        </Empty>
      )}
      {chosen?.wait?.site && (
        <footer>
          The call at <Site site={chosen.wait.site} /> {purposeOf(chosen, running)}.
        </footer>
      )}
    </Pane>
  );
}
