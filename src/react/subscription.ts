import type { StandardSchema } from '../bus/api/selector.js';
import { addListener, hearTheSame, type Callback, type Options, type Source } from '../hooks/handles.js';

interface Request {
  readonly handle: Source;
  /** The options, with the callback as `onData`. */
  readonly settings: Options;
}

const isSchema = (value: unknown): value is StandardSchema => '~standard' in Object(value);

/** Callbacks and schemas are often written inline, so they are looked up at each event and not compared. */
const isLookedUp = (name: string, value: unknown): boolean =>
  name === 'type' ? isSchema(value) : typeof value === 'function';

function needSameListener(before: Request, after: Request): boolean {
  const isAlike = (name: string): boolean => {
    const [one, other] = [before.settings[name], after.settings[name]];
    return Object.is(one, other) || (isLookedUp(name, one) && isLookedUp(name, other));
  };
  return (
    hearTheSame(before.handle, after.handle) &&
    Object.keys({ ...before.settings, ...after.settings }).every(isAlike)
  );
}

/** React warns when a state setter gets a second argument. A setter is a bound function of one parameter. */
function call(callback: Callback, parameters: unknown[]): unknown {
  const isSetter = callback.length === 1 && callback.name.startsWith('bound ');
  return isSetter ? callback(parameters[0]) : callback(...parameters);
}

/** What errors and the viewer call a listener. A state setter's own name is one from inside React. */
function nameOf(callback: Callback | null): string {
  return callback?.name && !callback.name.startsWith('bound dispatch') ? callback.name : 'useListener';
}

/** One component's listener, which follows what its latest committed render asked for. */
export class Subscription {
  #request!: Request;
  #remove: (() => void) | undefined;
  #isShown = false;
  readonly #origin: string | undefined;

  constructor(origin: string | undefined) {
    this.#origin = origin;
  }

  update(request: Request): void {
    const mustReopen = this.#remove && !needSameListener(this.#request, request);
    const removeOld = this.#remove;
    this.#request = request;
    if (!mustReopen) return;
    // The new one joins first, so that a key that both are on stays active.
    this.#remove = this.#listen();
    removeOld?.();
  }

  /** Listens at once, before it is known whether the component is shown. */
  mount(): void {
    this.#open();
    this.#closeUnlessShown();
  }

  show(): void {
    this.#isShown = true;
    this.#open();
  }

  hide(): void {
    this.#isShown = false;
    this.#closeUnlessShown();
  }

  close(): void {
    this.#remove?.();
    this.#remove = undefined;
  }

  #open(): void {
    if (this.#remove) return;
    // So that a bad option is thrown by one effect, and not by each.
    this.#remove = () => {};
    this.#remove = this.#listen();
  }

  /** StrictMode hides and shows in one go, which must not lose what was broadcast on mount. */
  #closeUnlessShown(): void {
    queueMicrotask(() => this.#isShown || this.close());
  }

  #listen(): () => void {
    const { handle, settings } = this.#request;
    const newest = (name: string): unknown => this.#request.settings[name];
    const standIn = (name: string): unknown =>
      name === 'type'
        ? {
            '~standard': {
              validate: (data: unknown) => (newest(name) as StandardSchema)['~standard'].validate(data),
            },
          }
        : (...parameters: unknown[]) => call(newest(name) as Callback, parameters);
    const { onData, ...options } = Object.fromEntries(
      Object.entries(settings).map(([name, value]) => [
        name,
        isLookedUp(name, value) ? standIn(name) : value,
      ]),
    );
    options.name ??= nameOf(settings.onData as Callback | null);
    return addListener(handle, onData as Callback | null, options, this.#origin);
  }
}
