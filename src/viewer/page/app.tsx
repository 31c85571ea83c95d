import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useState } from 'preact/hooks';
import { History } from '../../inspect/history.js';
import { readRecording } from '../read-recording.js';
import type { Connection } from './connection.js';
import { Empty } from './pane.js';
import { TopBar } from './top-bar.js';
import { Workspace } from './workspace.js';

const TROUBLES = {
  lost: 'The viewer is not answering. This page keeps trying, and shows what it last knew.',
  refused:
    'The viewer has restarted with another token. Open its new URL, or give it a fixed token to keep this one.',
};

/** Presses or focuses the control that names a key in `aria-keyshortcuts`. */
function onShortcut(event: KeyboardEvent): void {
  const isTyping = (event.target as Element).matches('input[type=search], select');
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
  const control = document.querySelector<HTMLElement>(`[aria-keyshortcuts="${CSS.escape(event.key)}"]`);
  if (!control) return;
  event.preventDefault();
  if (control instanceof HTMLButtonElement) control.click();
  else control.focus();
}

function Welcome(): VNode {
  return (
    <main class="welcome">
      <h2>Waiting for a bus</h2>
      <p>Add this to a browser app or a Node program on this machine. Its keys appear here as it runs.</p>
      <pre>
        {`import { QuickListener } from 'quick-listener';
import { inspect } from 'quick-listener/inspect';

inspect(QuickListener, '${location.href}');`}
      </pre>
      <p>Or open a recording, with the button above or by dropping it here.</p>
    </main>
  );
}

/** Leaves out what hot reload has replaced, and an attachment that was undone and made again before anything happened. */
function listed(histories: History[]): History[] {
  const isRepeated = ({ latest, entries, isRecording }: History, place: number): boolean =>
    latest.isLast &&
    !isRecording &&
    entries.length === 0 &&
    histories.some(
      (other, index) => other.latest.name === latest.name && (index > place || !other.latest.isLast),
    );
  return histories.filter((history, place) => !history.latest.isReplaced && !isRepeated(history, place));
}

/** A reloaded app is a new bus, so one that has gone gives way to a live one, unless it was chosen as it is. */
function useShownBus(histories: History[], now: number): [History | undefined, (history: History) => void] {
  const [choice, setChoice] = useState<{ bus: string; wasLive: boolean }>();
  const chosen = histories.find(({ latest }) => latest.bus === choice?.bus);
  const isKept = chosen && (chosen.isLive(now) || chosen.isRecording || !choice?.wasLive);
  const shown = isKept
    ? chosen
    : (histories.findLast((history) => history.isLive(now)) ?? chosen ?? histories.at(-1));
  useEffect(() => {
    if (shown && shown !== chosen) setChoice({ bus: shown.latest.bus, wasLive: true });
  }, [shown, chosen]);
  return [shown, (history) => setChoice({ bus: history.latest.bus, wasLive: history.isLive(now) })];
}

export function App({ connection, now }: { connection: Connection; now: number }): VNode {
  const [opened, setOpened] = useState<History[]>([]);
  const [refusal, setRefusal] = useState<string>();
  const histories = listed([...connection.histories.values(), ...opened]);
  const [shown, choose] = useShownBus(histories, now);
  const [failure] = useErrorBoundary() as [Error | undefined, unknown];
  useEffect(() => {
    addEventListener('keydown', onShortcut);
    return () => removeEventListener('keydown', onShortcut);
  }, []);
  if (failure) return <Empty title="This page failed. Reload it to go on.">{String(failure)}</Empty>;

  const open = async (file: File): Promise<void> => {
    const { history, forgotten } = await readRecording(file);
    const recording = new History({ ...history, bus: `opened ${history.bus}` }, forgotten, true);
    setOpened((others) => [...others.filter(({ latest }) => latest.bus !== recording.latest.bus), recording]);
    choose(recording);
  };
  const onOpen = (file: File): void => {
    setRefusal(undefined);
    open(file).catch(({ message }: Error) => setRefusal(message));
  };

  const { status } = connection;
  const trouble =
    (status === 'lost' || status === 'refused') && !shown?.isRecording ? TROUBLES[status] : undefined;
  // Time stands still for a bus that is not heard from, since nothing is known of it after that.
  const busTime = shown && (trouble || !shown.isLive(now)) ? shown.latest.at : now;
  return (
    <>
      <TopBar
        isConnected={!trouble}
        histories={histories}
        shown={shown}
        onChoose={choose}
        onOpen={onOpen}
        now={now}
      />
      {trouble && (
        <p class="trouble" role="alert">
          {trouble}
        </p>
      )}
      {refusal && (
        <p class="trouble" role="alert">
          {refusal}
          <button onClick={() => setRefusal(undefined)}>Dismiss</button>
        </p>
      )}
      {shown ? (
        <Workspace histories={histories} shown={shown} onChoose={choose} now={now} busTime={busTime} />
      ) : (
        <Welcome />
      )}
    </>
  );
}
