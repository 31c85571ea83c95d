// These wait in real time, as the server does, whatever clock the bus has.

export const sleep = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds));

/** How long to leave a server that is not ready before asking it again. */
export const RETRY_PAUSE = 250;

/** How long to wait for a server that may be away, where the work can go on without its answer. */
export const LONGEST_ROUND_TRIP = 500;

/** Gives the result of a round trip, or `undefined` if it fails or takes too long. */
export function briefly<Result>(roundTrip: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve) => {
    const finish = (result?: Result): void => {
      clearTimeout(timer);
      resolve(result);
    };
    const timer = setTimeout(finish, LONGEST_ROUND_TRIP);
    roundTrip.then(finish, () => finish());
  });
}
