/** Runs a task at intervals without keeping a process alive. Returns the cancellation. */
export function repeat(interval: number, task: () => void): () => void {
  const timer = setInterval(task, interval);
  (timer as { unref?(): unknown }).unref?.();
  return () => clearInterval(timer);
}
