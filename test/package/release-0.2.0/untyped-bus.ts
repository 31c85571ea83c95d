import { createBus, QuickListener } from 'quick-listener';
import { same } from '../../types/same.js';

declare const maybeKey: string | null;

for (const bus of [QuickListener, createBus()]) {
  bus('any')
    .listen((data: string, respond) => respond(data.length))
    .broadcast('text')
    .broadcast();
  bus(['a', 'b'])
    .listen((data) => data.field)
    .broadcast(1);
  bus().broadcast({});
  bus(maybeKey).listen((data) => same<string | null>()(data), { type: String });
  bus('any').listen((data) => same<Date | null>()(data), {
    guard: (data: unknown): data is Date => data instanceof Date,
  });
  same<number>()(Number((await bus('any').request()).field));
  // @ts-expect-error -- a key is a string
  bus(1);
}
