import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

interface PaneProps {
  name: string;
  title: string | VNode;
  /** Its name for a screen reader, if that is not the title. */
  label?: string;
  note?: ComponentChildren;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Pane({ name, title, label = title as string, note, tools, children }: PaneProps): VNode {
  return (
    <section class={`pane ${name}`} aria-label={label}>
      <header>
        {typeof title === 'string' ? <h2>{title}</h2> : title}
        <span class="note">{note}</span>
        <span class="tools">{tools}</span>
      </header>
      {children}
    </section>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      <p>{children}</p>
    </div>
  );
}

interface SearchProps {
  label: string;
  shortcut?: string;
  value: string;
  onChange: (value: string) => void;
}

export function Search({ label, shortcut, value, onChange }: SearchProps): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      aria-keyshortcuts={shortcut}
      placeholder={shortcut ? `${label}  ( ${shortcut} )` : label}
      value={value}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
    />
  );
}

/** The inner size of an element that is there for the component's whole life. */
export function useSize(element: { current: HTMLElement | null }): { width: number; height: number } {
  const [size, setSize] = useState({ width: 0, height: 0 });
  useLayoutEffect(() => {
    const target = element.current as HTMLElement;
    const measure = (): void => setSize({ width: target.offsetWidth, height: target.offsetHeight });
    const observer = new ResizeObserver(measure);
    observer.observe(target);
    measure();
    return () => observer.disconnect();
  }, [element]);
  return size;
}
