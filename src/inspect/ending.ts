/** Ways for a program to end, as Node's events, and a page's. */
type Ending = 'beforeExit' | 'exit' | 'uncaughtExceptionMonitor' | 'pagehide';

type Task = (detail: unknown) => void;

const watched = new Map<Ending, { tasks: Set<Task>; unlisten: () => void }>();

function listenToProcess(ending: Ending, run: Task): () => void {
  const { process } = globalThis as { process?: Partial<NodeJS.EventEmitter> };
  process?.on?.(ending, run);
  return () => process?.off?.(ending, run);
}

function listenToPage(run: Task): () => void {
  const page = globalThis as Partial<EventTarget>;
  page.addEventListener?.('pagehide', run);
  return () => page.removeEventListener?.('pagehide', run);
}

/** Runs a task each time that this happens, where it can. Returns the cancellation. */
export function onEnding(ending: Ending, task: Task): () => void {
  let watch = watched.get(ending);
  if (!watch) {
    const tasks = new Set<Task>();
    const run: Task = (detail) => tasks.forEach((each) => each(detail));
    // One listener serves all, since Node warns of more than ten.
    watch = { tasks, unlisten: ending === 'pagehide' ? listenToPage(run) : listenToProcess(ending, run) };
    watched.set(ending, watch);
  }
  const { tasks, unlisten } = watch;
  tasks.add(task);
  return () => {
    if (!tasks.delete(task) || tasks.size > 0) return;
    watched.delete(ending);
    unlisten();
  };
}
