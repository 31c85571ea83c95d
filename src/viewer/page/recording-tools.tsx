import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import type { History } from '../../inspect/history.js';
import { recordingOf } from '../../inspect/recording.js';

/** Long enough for a browser to begin the download. */
const LINK_LIFE = 60_000;

function save(history: History): void {
  const file = new Blob([JSON.stringify(recordingOf(history))], { type: 'application/json' });
  const href = URL.createObjectURL(file);
  const download = `${history.latest.name.replace(/[^\w-]+/g, '-').slice(0, 60)}-recording.json`;
  Object.assign(document.createElement('a'), { href, download }).click();
  setTimeout(() => URL.revokeObjectURL(href), LINK_LIFE);
}

interface RecordingToolsProps {
  shown: History | undefined;
  onOpen: (file: File) => void;
}

/** Saves what is shown, and opens a file that is chosen or dropped on the page. */
export function RecordingTools({ shown, onOpen }: RecordingToolsProps): VNode {
  const chooser = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      if (event.type === 'drop') for (const file of event.dataTransfer.files) onOpen(file);
    };
    const types = ['dragover', 'drop'] as const;
    for (const type of types) addEventListener(type, onDrag);
    return () => types.forEach((type) => removeEventListener(type, onDrag));
  }, [onOpen]);
  return (
    <>
      <button title="Open a recording" onClick={() => chooser.current?.click()}>
        Open
      </button>
      <input
        type="file"
        hidden
        multiple
        ref={chooser}
        onChange={({ currentTarget }) => {
          for (const file of currentTarget.files ?? []) onOpen(file);
          // Or choosing the same file again would be no change.
          currentTarget.value = '';
        }}
      />
      <button title="Save a recording" disabled={!shown} onClick={() => shown && save(shown)}>
        Save
      </button>
    </>
  );
}
