import type { VNode } from 'preact';
import { useContext } from 'preact/hooks';
import type { LogEntry } from '../../../inspect/protocol.js';
import { spanText } from '../../../inspect/span-text.js';
import type { Actor } from '../../../inspect/history.js';
import { Outlines } from '../state-badge.js';
import { lastChangeOf, lookOf } from '../state-look.js';
import { clockText, durationText } from '../wording.js';
import type { Axis } from './axis.js';

/** Things closer than this share of the width are drawn as one. */
const SLOTS = 150;

interface TimelineProps {
  lives: Actor[];
  entries: LogEntry[];
  now: number;
  axis: Axis;
}

/** A key's states as bars that end at `now`, with a tick for each logged broadcast and problem. */
export function Timeline({ lives, entries, now, axis: { from, to } }: TimelineProps): VNode {
  const outlines = useContext(Outlines);
  const span = to - from;
  const share = (at: number): number => Math.max(0, Math.min(1, (at - from) / span));
  const percent = (part: number): string => `${(part * 100).toFixed(2)}%`;
  const slot = (at: number): number => Math.floor((at * SLOTS) / span);

  const bars = new Map<string, VNode>();
  for (const life of lives) {
    const { steps, isEnded } = life;
    steps.forEach((step, index) => {
      const { at, state } = step;
      const next = steps[index + 1];
      const until = next?.at ?? (isEnded ? at : Math.max(at, now));
      if (until < from) return;
      const id = `${slot(at)} ${slot(until)} ${state}`;
      const isEnd = isEnded && !next;
      bars.set(
        id,
        <i
          key={id}
          class={`${isEnd ? 'end' : 'bar'} tone-${lookOf(life, outlines, step).tone}`}
          title={`${state} at ${clockText(at)}${isEnd ? '' : `, for ${durationText(until - at)}`}`}
          style={{ right: percent(1 - share(until)), width: percent(share(until) - share(at)) }}
        />,
      );
    });
  }
  const ticks = new Map<number, LogEntry>();
  for (const entry of entries) if (!ticks.get(slot(entry.at))?.isProblem) ticks.set(slot(entry.at), entry);

  const latest = lives.at(-1) as Actor;
  const age = now - lastChangeOf(latest);
  return (
    <span class="timeline">
      {bars.size === 0 && latest.isEnded ? (
        <small>ended {spanText(age - (age % 1000))} ago</small>
      ) : (
        [...bars.values()]
      )}
      {Array.from(ticks, ([id, { at, isProblem }]) => (
        <i key={id} class={isProblem ? 'tick problem' : 'tick'} style={{ left: percent(share(at)) }} />
      ))}
    </span>
  );
}
