/** How far the fine clock may stray from the wall clock, as it does when a computer sleeps. */
const MOST_DRIFT = 50;

let offset = 0;
let last = 0;

/** The time in milliseconds since 1970, to a microsecond. Each is later than the one before, so they give the order. */
export function stamp(): number {
  const [wall, fine] = [Date.now(), performance.now()];
  if (Math.abs(fine + offset - wall) > MOST_DRIFT) [offset, last] = [wall - fine, 0];
  last = Math.max(Math.round((fine + offset) * 1000), last + 1);
  return last / 1000;
}
