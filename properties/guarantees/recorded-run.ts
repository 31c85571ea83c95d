import type { BusFactory, Contexts } from '../harness/driver.js';
import { Lockstep } from '../harness/lockstep.js';
import type { Model } from '../model/model.js';
import { Recording } from './recording.js';
import type { RecordingOptions } from './scribe.js';

/** The driver has given each call a context of its own already, so the recorder only puts its name to that. */
function renaming(contexts: Contexts): Contexts {
  const names = new Map<string | undefined, string>();
  return {
    run(name, task) {
      names.set(contexts.getStore(), name);
      return task();
    },
    getStore: () => names.get(contexts.getStore()),
  };
}

/** A run beside the model that is also recorded, so that the guarantees can be judged on it. */
export class RecordedRun extends Lockstep {
  readonly recording: Recording;

  constructor(
    createBus: BusFactory,
    model?: Model,
    contexts?: Contexts,
    options: Omit<RecordingOptions, 'now'> = {},
  ) {
    const now = (): number => this.driver.clock.now();
    const recording = new Recording({ contexts: contexts && renaming(contexts), ...options, now });
    const countTimers = (): number => this.driver.clock.timers.size;
    super((given) => recording.watch('bus', createBus, given, countTimers).bus, model, contexts);
    this.recording = recording;
  }

  protected override onRest(): void {
    // With no timer set, time can change nothing.
    this.recording.rest({ isFinal: this.driver.clock.timers.size === 0 });
  }
}
