/** Each library behind one shape. `emit` does not wait, and `emitAndWait` gives a promise for the listeners' end. */
const fromEmitter = (emitter) => ({
  on: (listener) => emitter.on('key', listener),
  emit: (data) => emitter.emit('key', data),
});

export const PEERS = {
  async 'quick-listener'() {
    const { createBus } = await import('quick-listener');
    const bus = createBus();
    const handle = bus('key');
    return {
      on: (listener) => handle.listen(listener),
      emit: (data) => handle.broadcast(data),
      emitOnNewHandle: (data) => bus('key').broadcast(data),
      emitAndWait: (data) => handle.broadcastAndWait(data),
      addPattern: (pattern) => bus.matching(pattern).listen(() => {}),
      addKey: (key) => bus(key).listen(() => {}),
    };
  },
  async emittery() {
    const { default: Emittery } = await import('emittery');
    const peer = fromEmitter(new Emittery());
    return { ...peer, emitAndWait: peer.emit };
  },
  async EventEmitter2() {
    const { default: EventEmitter2 } = await import('eventemitter2');
    const emitter = new EventEmitter2();
    const emit = (data) => emitter.emitAsync('key', data);
    return { ...fromEmitter(emitter), emit, emitAndWait: emit };
  },
  async RxJS() {
    const { Subject } = await import('rxjs');
    const subject = new Subject();
    return { on: (listener) => subject.subscribe(listener), emit: (data) => subject.next(data) };
  },
  eventemitter3: async () => fromEmitter(new (await import('eventemitter3')).EventEmitter()),
  mitt: async () => fromEmitter((await import('mitt')).default()),
  'node:events': async () => fromEmitter(new (await import('node:events')).EventEmitter()),
};
