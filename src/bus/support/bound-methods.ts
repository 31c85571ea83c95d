type Method = (this: unknown, ...parameters: unknown[]) => unknown;

/** An own field that gives the object's bound methods. It is a function, so no reactive proxy stands in its way. */
export const BIND = Symbol('bind');

export type Binder = (index: number, method: Method, takesNothing: boolean) => Method;

interface Bindable {
  readonly [BIND]?: Binder;
}

/** Whether a function was called as a method of such an object, or of a proxy for one. */
export const isMethodCall = (receiver: unknown): boolean => !!(receiver as Bindable | undefined)?.[BIND];

export function createBinder(self: object): Binder {
  let methods: Method[] | undefined;
  return (index, method, takesNothing) =>
    ((methods ??= [])[index] ??= takesNothing ? bindBare(self, method) : method.bind(self));
}

/** Released programs detach a method with `bind`, which must not make it look like a method call. */
function detach(this: Method): Method {
  return () => this.call(undefined);
}

/** Detached, as in `promise.then(handle.done)`, it is handed values that are not meant for it. */
function bindBare(self: object, method: Method): Method {
  function bare(this: unknown, given?: unknown): unknown {
    return method.call(self, isMethodCall(this) && given);
  }
  bare.bind = detach as never;
  return bare;
}

let nextIndex = 0;

/**
 * Makes a class's methods work detached and through a proxy. Each is bound when it is first read, so that making an
 * object stays cheap. Those named in `bare` get an argument only when they are called as methods.
 */
export function bindLazily(prototype: object, bare: readonly PropertyKey[]): void {
  for (const name of Reflect.ownKeys(prototype)) {
    const method = Object.getOwnPropertyDescriptor(prototype, name)?.value as Method | undefined;
    if (!method || name === 'constructor') continue;
    const index = nextIndex++;
    const takesNothing = bare.includes(name);
    Object.defineProperty(prototype, name, {
      // Test spies read it with no receiver, and assign to it.
      get(this: Bindable | undefined) {
        return this?.[BIND]?.(index, method, takesNothing) ?? method;
      },
      set(this: object, value: unknown) {
        Object.defineProperty(this, name, { value, writable: true, configurable: true });
      },
    });
  }
}
