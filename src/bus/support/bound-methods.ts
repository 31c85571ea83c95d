type Method = (this: unknown, ...parameters: unknown[]) => unknown;

/** An own field that gives the object's bound methods. It is a function, so no reactive proxy stands in its way. */
export const BIND = Symbol('bind');

type Binder = (name: PropertyKey, method: Method) => Method;

type Receiver = { readonly [BIND]?: Binder } | undefined;

/** Replaces `bind`, so that `handle.done.bind(handle)` ignores a callback's extra arguments as `handle.done` does. */
function detach(this: Method, _self: unknown, ...first: unknown[]): Method {
  return (...parameters) => this.call(undefined, ...first, ...parameters);
}

/**
 * As a callback, as in `promise.then(handle.done)` or `items.map(handle.request)`, a method is handed more values than it
 * takes. Only the first can be meant for it.
 */
function bind(self: object, method: Method): Method {
  function bound(this: unknown, ...parameters: unknown[]): unknown {
    const isMeant = this === self || (this as Receiver)?.[BIND] || parameters.length <= method.length;
    return isMeant
      ? method.apply(self, parameters)
      : method.apply(self, method.length > 0 ? [parameters[0]] : []);
  }
  bound.bind = detach as never;
  return bound;
}

interface Binding {
  readonly name: PropertyKey;
  readonly value: Method;
  readonly earlier: Binding | undefined;
}

/** Binds an object's methods as they are read. One becomes an own property only at its second read, since that is slow. */
export function createBinder(self: object): Binder {
  let latest: Binding | undefined;
  return (name, method) => {
    for (let binding = latest; binding; binding = binding.earlier) {
      if (binding.name !== name) continue;
      const { value } = binding;
      Reflect.defineProperty(self, name, { value, writable: true, configurable: true });
      return value;
    }
    latest = { name, value: bind(self, method), earlier: latest };
    return latest.value;
  };
}

/**
 * Makes a class's methods work detached and through a proxy, and returns them for a subclass to inherit. They move behind
 * a proxy that binds each as it is read. Getters would do the same, but test libraries cannot stub those.
 */
export function bindLazily(
  prototype: object,
  inherited: object = Object.prototype,
): Record<PropertyKey, unknown> {
  const methods = Object.create(inherited) as Record<PropertyKey, unknown>;
  for (const name of Reflect.ownKeys(prototype)) {
    const descriptor = Object.getOwnPropertyDescriptor(prototype, name) as PropertyDescriptor;
    if (!descriptor.value || name === 'constructor') continue;
    Object.defineProperty(methods, name, descriptor);
    Reflect.deleteProperty(prototype, name);
  }
  const get = (_methods: object, name: PropertyKey, receiver: Receiver): unknown => {
    const method = methods[name];
    if (typeof method !== 'function') return method && Reflect.get(methods, name, receiver);
    return receiver?.[BIND]?.(name, method as Method) ?? method;
  };
  // A promise reads `then` from the handle that it resolves with. This keeps that read from going through the proxy.
  // oxlint-disable-next-line unicorn/no-thenable -- it is undefined
  Reflect.defineProperty(prototype, 'then', { writable: true, configurable: true });
  Object.setPrototypeOf(prototype, new Proxy(methods, { get }));
  return methods;
}
