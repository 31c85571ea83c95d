import type { BusFactory, Contexts } from '../harness/driver.js';
import { Lockstep } from '../harness/lockstep.js';
import type { Model } from '../model/model.js';
import { Recording } from './recording.js';
import type { RecordingOptions } from './scribe.js';

/** A run beside the model that is also recorded, so that the guarantees can be judged on it. */
export class RecordedRun extends Lockstep {
  readonly recording: Recording;
  #played = 0;

  constructor(
    createBus: BusFactory,
    model?: Model,
    options: Omit<RecordingOptions, 'now'> = {},
    contextsOfCalls?: Contexts,
  ) {
    const recording = new Recording({ ...options, now: (): number => this.driver.clock.now() });
    const countTimers = (): number => this.driver.clock.timers.size;
    super((given) => recording.watch('bus', createBus, given, countTimers).bus, model, contextsOfCalls);
    this.recording = recording;
  }

  override async flush(): Promise<void> {
    await super.flush();
    if (this.#played === this.history.length) return;
    this.#played = this.history.length;
    // With no timer set, time can change nothing.
    this.recording.rest({ isFinal: this.driver.clock.timers.size === 0 });
  }
}
