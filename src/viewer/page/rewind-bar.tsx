import type { ComponentChildren, VNode } from 'preact';
import { clockText, countText } from './wording.js';

/** A place among the moments that were kept when the slider was first moved. */
export interface Rewind {
  moments: Float64Array;
  place: number;
}

interface RewindBarProps {
  moments: Float64Array;
  rewind: Rewind | undefined;
  onChange: (rewind: Rewind | undefined) => void;
  children: ComponentChildren;
}

/** Steps from one thing that happened to the next, so a burst of a millisecond can be followed too. */
export function RewindBar({ moments, rewind, onChange, children }: RewindBarProps): VNode {
  const last = Math.max(0, moments.length - 1);
  const place = rewind?.place ?? last;
  const at = moments[place];
  const text = rewind && at !== undefined ? clockText(at) : 'the latest';
  return (
    <div class={rewind ? 'rewind rewound' : 'rewind'}>
      {children}
      <label for="moment">Moment</label>
      <input
        id="moment"
        type="range"
        aria-keyshortcuts="m"
        aria-valuetext={text}
        title="Shortcut: m, then the arrows"
        min={0}
        max={last}
        value={place}
        disabled={last === 0}
        onInput={({ currentTarget }) => {
          const chosen = Number(currentTarget.value);
          onChange(chosen < last ? { moments, place: chosen } : undefined);
        }}
      />
      <output for="moment" role="none">
        {rewind ? `${text} · ${countText(place + 1)} of ${countText(last + 1)}` : text}
      </output>
      <button disabled={!rewind} onClick={() => onChange(undefined)}>
        Latest
      </button>
    </div>
  );
}
