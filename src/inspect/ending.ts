const tasks = new Set<() => void>();

function runTasks(): void {
  for (const task of tasks) task();
  tasks.clear();
}

/** Runs a task once, when Node has no more work, and never in a browser. Returns its cancellation. */
export function beforeExit(task: () => void): () => void {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  // One listener serves all, since Node warns of more than ten.
  if (tasks.size === 0) process?.once?.('beforeExit', runTasks);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process?.off?.('beforeExit', runTasks);
  };
}
