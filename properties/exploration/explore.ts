import type { Call } from '../programs/calls.js';

/** One step of a search: a call, or several that are made together. */
export type Move = readonly Call[];

/** What a search walks through. A run cannot be copied, so a state is reached again by playing its moves again. */
export interface Space<Run, Facts> {
  start(): Run;
  /** Gives `false` if the run cannot go on. */
  play(run: Run, move: Move): boolean | Promise<boolean>;
  /** Two states with one name are merged. */
  nameOf(run: Run): string;
  /** Looks at a state when it is first reached. */
  visit(run: Run): { moves: readonly Move[]; facts: Facts };
  /** Called for each run that is started. */
  end?(run: Run): unknown;
  /** Whether the search must end early. */
  isSpent?(): boolean;
}

export interface State<Facts> {
  readonly facts: Facts;
  /** A shortest way to it. */
  readonly path: readonly Move[];
  readonly moves: readonly Move[];
  /** Where each move leads. It is shorter than `moves` if the search ended early. */
  readonly next: (State<Facts> | undefined)[];
}

/** Finds each state that can be reached, breadth first, and tries each move in it. The first is the start. */
export async function explore<Run, Facts>(space: Space<Run, Facts>): Promise<State<Facts>[]> {
  const states = new Map<string, State<Facts>>();
  const arrive = (run: Run, path: readonly Move[]): State<Facts> => {
    const name = space.nameOf(run);
    if (!states.has(name)) states.set(name, { ...space.visit(run), path, next: [] });
    return states.get(name) as State<Facts>;
  };
  const first = space.start();
  arrive(first, []);
  await space.end?.(first);

  for (const state of states.values()) {
    while (state.next.length < state.moves.length && !space.isSpent?.()) {
      const run = space.start();
      for (const move of state.path) await space.play(run, move);
      // A move that changes nothing leaves the run ready for the next.
      do {
        const move = state.moves[state.next.length] as Move;
        state.next.push((await space.play(run, move)) ? arrive(run, [...state.path, move]) : undefined);
      } while (state.next.at(-1) === state && state.next.length < state.moves.length);
      await space.end?.(run);
    }
  }
  return [...states.values()];
}

/** The states from which moves that are `allowed` can lead to a goal. */
export function leadingTo<Facts>(
  states: readonly State<Facts>[],
  isGoal: (state: State<Facts>) => boolean,
  isAllowed: (move: Move) => boolean,
): Set<State<Facts>> {
  const sources = new Map(states.map((state) => [state, [] as State<Facts>[]]));
  for (const state of states) {
    for (const [index, next] of state.next.entries())
      if (next && isAllowed(state.moves[index] as Move)) sources.get(next)?.push(state);
  }
  const found = new Set(states.filter(isGoal));
  for (const state of found) for (const source of sources.get(state) ?? []) found.add(source);
  return found;
}
