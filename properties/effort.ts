/** How hard a test file tries. `npm test` is seeded and short, and `npm run verify` is fresh and long. */
export const isLongRun = process.env.VERIFY === '1';

export const seed = Number(process.env.SEED ?? 1);

/** Adds to a failure the command that repeats it. */
export async function replayable<Result>(file: string, check: Promise<Result>): Promise<Result> {
  try {
    return await check;
  } catch (error) {
    const command = `SEED=${seed} npm ${isLongRun ? 'run verify' : 'test'} -- properties/${file}`;
    (error as Error).message += `\nReplay with: ${command}`;
    throw error;
  }
}
