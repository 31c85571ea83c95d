import { explore, type Move, type Space, type State } from '../../../properties/exploration/explore.js';
import { adoptCharts, assembleBus, type Charts, type ChartKind } from '../../bus/port.js';
import { LISTEN } from './next-moves.js';
import { Scene, type Setting } from './scene.js';
import type { Scope } from './scope.js';

/** How many calls a search may play, those that lead back to a state included. It takes a few seconds. */
const MOST_CALLS = 150_000;

/** Where a chart can stand: as the own chart of a key or a call, or in a key's list of policies. */
export type Place = 'machines' | 'policies';

export function settingOf(kind: ChartKind, charts: Charts, place: Place, key: string): Setting {
  if (place === 'machines')
    return { actorKind: kind, key, createBus: (options) => assembleBus(options, charts) };
  const [builtIn, policies] = [adoptCharts({}, () => {}), [charts.key]];
  return { actorKind: 'policy', key, createBus: (options) => assembleBus(options, builtIn, () => policies) };
}

/** The states of one or two buses that are given the same calls. Each begins with a listener. */
export abstract class SceneSpace<Facts> implements Space<Scene[], Facts> {
  allowance = MOST_CALLS;

  constructor(
    readonly settings: readonly Setting[],
    readonly scope: Scope,
  ) {}

  abstract visit(scenes: Scene[]): { moves: Move[]; facts: Facts };

  start(): Scene[] {
    return this.settings.map((setting) => new Scene(setting, this.scope));
  }

  async play(scenes: Scene[], move: Move): Promise<boolean> {
    this.allowance -= move.length * scenes.length;
    await Promise.all(scenes.map((scene) => scene.play(move)));
    return !scenes.some(({ isEndless }) => isEndless);
  }

  nameOf(scenes: Scene[]): string {
    return scenes.map(({ name }) => name).join();
  }

  end(scenes: Scene[]): void {
    for (const scene of scenes) scene.end();
  }

  isSpent(): boolean {
    return this.allowance < 0;
  }

  /** The first state's one move brings the listener. */
  search(): Promise<State<Facts>[]> {
    return explore<Scene[], Facts>({
      start: () => this.start(),
      play: (scenes, move) => this.play(scenes, move),
      nameOf: (scenes) => (scenes[0]?.timeline[0] ? this.nameOf(scenes) : ''),
      visit: (scenes) => ({ ...this.visit(scenes), ...(!scenes[0]?.timeline[0] && { moves: [[LISTEN]] }) }),
      end: (scenes) => this.end(scenes),
      isSpent: () => this.isSpent(),
    });
  }

  /** New scenes that have played these moves. */
  async replay(path: readonly Move[]): Promise<Scene[]> {
    const scenes = this.start();
    for (const move of path) await this.play(scenes, move);
    return scenes;
  }
}

/** The states in which a search ran out of its allowance before it had tried each move. */
export const unfinished = <Facts>(states: readonly State<Facts>[]): State<Facts>[] =>
  states.filter(({ moves, next }) => next.length < moves.length);
