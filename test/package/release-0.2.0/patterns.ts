import { createBus, QuickListener, type PatternHandle, type WithResponse } from 'quick-listener';
import { from, type Observable } from 'rxjs';
import { same } from '../../types/same.js';

interface Events {
  user: null;
  'user.added': number;
  'user.renamed': string;
  'user.role.added': boolean;
  'order.added': WithResponse<Date, bigint>;
  'cart/item': symbol;
}
const bus = createBus<Events>();
type On<Key extends keyof Events> = PatternHandle<Events, Key>;

same<On<'user.added' | 'user.renamed'>>()(bus.matching('user.*'));
same<On<'user' | 'user.added' | 'user.renamed' | 'user.role.added'>>()(bus.matching('user.**'));
same<On<'user.added' | 'order.added'>>()(bus.matching('*.added'));
same<On<'user.added' | 'user.role.added' | 'order.added'>>()(bus.matching('**.added'));
same<On<'user.added' | 'user.role.added'>>()(bus.matching('user.**.added'));
same<On<'user' | 'cart/item'>>()(bus.matching('*'));
same<On<'user.added'>>()(bus.matching('user.added'));
same<On<keyof Events>>()(bus.matching('**'));
same<On<'cart/item'>>()(bus.matching('cart/*', { separator: '/' }));
// @ts-expect-error -- it matches no key
bus.matching('usr.*');
// @ts-expect-error -- it matches no key at this separator
bus.matching('cart/*');
// @ts-expect-error -- it matches no key at this separator
bus.matching('user.*', { separator: '/' });
// @ts-expect-error -- a star is a whole segment
bus.matching('user.add*');
// @ts-expect-error -- on a typed bus, a pattern is not a key
bus('user.*');

// What is not known until it runs may match anything.
declare const text: string;
same<On<keyof Events>>()(bus.matching(text));
same<On<keyof Events>>()(bus.matching('a/*', { separator: text }));
same<On<'user.added' | 'user.renamed' | 'user.role.added'>>()(bus.matching(`user.${text}`));
same<PatternHandle>()(QuickListener.matching('any.*'));
same<PatternHandle>()(QuickListener.matching('any:*', { separator: ':' }));

// Keys that are templates
const rooms = createBus<{ [key: `room.${number}.said`]: string; [key: `log.${string}`]: Date; up: null }>();
rooms.matching('room.*.said').listen((data) => same<string>()(data));
rooms.matching('room.7.*').listen((data) => same<string>()(data));
rooms.matching('log.a.*').listen((data) => same<Date>()(data));
rooms.matching('**.b').listen((data) => same<Date>()(data));
// @ts-expect-error -- a room has a number
rooms.matching('room.lobby.*');

// It only receives.
const users = bus.matching('user.*');
users.listen((data) => same<number | string>()(data)).retain(2);
users.listen((_data, _respond, event) => event.key === 'user.added' && same<number>()(event.data));
users.whileActive((key) => same<'user.added' | 'user.renamed'>()(key));
bus.matching('order.*').listen((_date, respond) => respond(1n));
same<number | string>()(await users.waitForNewData());
same<number | string | undefined>()(users.latest());
same<Observable<number | string>>()(from(users));
same<null>()(users.keys);
same<string>()(users.pattern);
// @ts-expect-error -- it cannot send
users.broadcast(1);
// @ts-expect-error -- it cannot send
await users.request(1);
// @ts-expect-error -- it cannot finish keys
await users.done();
