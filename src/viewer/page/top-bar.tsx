import type { VNode } from 'preact';
import { useRef } from 'preact/hooks';
import { spanText } from '../../inspect/span-text.js';
import type { History } from '../../inspect/history.js';
import { RecordingTools } from './recording-tools.js';
import { clockText, countText } from './wording.js';

const RATE_WINDOW = 2000;

interface TopBarProps {
  isConnected: boolean;
  histories: History[];
  shown: History | undefined;
  onChoose: (history: History) => void;
  onOpen: (file: File) => void;
  now: number;
}

function statusOf({ isConnected, shown, now }: TopBarProps): [text: string, tone: string] {
  if (!isConnected) return ['Reconnecting', 'red'];
  if (!shown) return ['No bus yet', 'slate'];
  if (shown.isRecording) return ['Recording', 'violet'];
  if (shown.isLive(now)) return ['Live', 'green'];
  if (shown.latest.isLast) return ['Detached', 'grey'];
  return [`Silent for ${spanText(Math.floor((now - shown.latest.at) / 1000) * 1000)}`, 'amber'];
}

function Totals({ history: { latest } }: { history: History }): VNode {
  const { keys, listeners, waits, backlog, broadcasts } = latest.stats;
  const samples = useRef<[at: number, broadcasts: number][]>([]);
  samples.current = samples.current.filter(([at]) => at < latest.at && at > latest.at - RATE_WINDOW);
  samples.current.push([latest.at, broadcasts]);
  const [since, before] = samples.current[0] as [number, number];
  const rate = Math.round(((broadcasts - before) * 1000) / Math.max(1, latest.at - since));
  const totals = {
    keys,
    listeners,
    waits,
    backlog,
    broadcasts,
    ...(!latest.isLast && { 'per second': rate }),
  };
  return (
    <dl class="totals">
      {Object.entries(totals).map(([name, count]) => (
        <div key={name}>
          <dt>{count === 1 ? name.replace(/s$/, '') : name}</dt>
          <dd>{countText(count)}</dd>
        </div>
      ))}
    </dl>
  );
}

function switchTheme(): void {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme
    ? dataset.theme === 'dark'
    : matchMedia('(prefers-color-scheme: dark)').matches;
  dataset.theme = isDark ? 'light' : 'dark';
}

export function TopBar(props: TopBarProps): VNode {
  const { histories, shown, onChoose, onOpen, now } = props;
  const [status, tone] = statusOf(props);
  return (
    <header class="top-bar">
      <h1>
        <svg viewBox="0 0 24 24" aria-hidden="true">
          <circle cx="12" cy="12" r="3" fill="currentColor" />
          <path d="M7.4 7.4a6.5 6.5 0 0 0 0 9.2M16.6 7.4a6.5 6.5 0 0 1 0 9.2M4.4 4.4a10.7 10.7 0 0 0 0 15.2M19.6 4.4a10.7 10.7 0 0 1 0 15.2" />
        </svg>
        quick-listener
      </h1>
      {histories.length > 1 ? (
        <select
          aria-label="Bus"
          value={shown?.latest.bus}
          onChange={({ currentTarget }) => onChoose(histories[currentTarget.selectedIndex] as History)}
        >
          {histories.map((history) => (
            <option key={history.latest.bus} value={history.latest.bus}>
              {history.latest.name +
                (history.isRecording
                  ? ' (recording)'
                  : history.isLive(now)
                    ? ''
                    : ` (gone at ${clockText(history.latest.at).slice(0, 8)})`)}
            </option>
          ))}
        </select>
      ) : (
        shown && <span class="bus-name">{shown.latest.name}</span>
      )}
      <span class={`badge tone-${tone}`} role="status">
        {status}
      </span>
      {shown && <Totals key={shown.latest.bus} history={shown} />}
      <span class="tools">
        <RecordingTools shown={shown} onOpen={onOpen} />
        <button class="theme" aria-label="Switch between light and dark" onClick={switchTheme}>
          <svg viewBox="0 0 24 24" aria-hidden="true">
            <circle cx="12" cy="12" r="8" />
            <path d="M12 4a8 8 0 0 1 0 16z" fill="currentColor" />
          </svg>
        </button>
      </span>
    </header>
  );
}
