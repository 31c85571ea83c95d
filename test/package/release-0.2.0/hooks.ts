import { createBus, QuickListener, type WithResponse } from 'quick-listener';
import * as react from 'quick-listener/react';
import * as vue from 'quick-listener/vue';
import { useState } from 'react';
import { computed, ref, shallowRef } from 'vue';
import { same } from '../../types/same.js';

const bus = createBus<{
  'user.age': number;
  'user.name': string;
  raw: unknown;
  mode: 'light' | 'dark';
  items: string[];
  quote: WithResponse<string, number>;
}>();

// React
react.useListener(bus('user.age'), (age) => same<number>()(age), { where: (age) => age > 1 });
react.useListener(bus('user.age'), useState<number | null>(null)[1]);
react.useListener(bus.matching('user.*'), (data) => same<number | string>()(data));
react.useListener(bus('quote'), (_symbol, respond) => respond(1));
react.useListener(bus('raw'), (data) => same<string | null>()(data), { type: String });
react.useListener(QuickListener('any'), (data: Date) => data);
same<number>()(react.useLatest(bus('user.age'), 0));
same<number | null>()(react.useLatest(bus('user.age'), null));
same<number | undefined>()(react.useLatest(bus('user.age')));
same<'light' | 'dark'>()(react.useLatest(bus('mode'), 'light'));
same<string[]>()(react.useLatest(bus('items'), []));
same<number | 'loading'>()(react.useLatest(bus('user.age'), 'loading'));
// @ts-expect-error -- a mistyped initial value shows in the result
export const mode: 'light' | 'dark' = react.useLatest(bus('mode'), 'ligth');
// @ts-expect-error -- the data is a number
react.useListener(bus('user.age'), useState('')[1]);
// @ts-expect-error -- wrong response
react.useListener(bus('quote'), (_symbol, respond) => respond('1'));
// @ts-expect-error -- a key is not a handle
react.useLatest('user.age', 0);
// @ts-expect-error -- with no initial value it may be undefined
export const age: number = react.useLatest(bus('user.age'));

// Vue
vue.useListener(bus('user.age'), (age) => same<number>()(age));
vue.useListener(
  () => bus.matching('user.*'),
  (data) => same<number | string>()(data),
);
vue.useListener(shallowRef(bus('raw')), (data) => same<Date | null>()(data), { type: Date });
same<number>()(
  vue.useLatest(
    computed(() => bus('user.age')),
    0,
  ).value,
);
same<number | undefined>()(vue.useLatest(ref(bus('user.age'))).value);
same<'light' | 'dark'>()(vue.useLatest(bus('mode'), 'light').value);
same<string[]>()(vue.useLatest(bus('items'), []).value);
// @ts-expect-error -- the data is a number
vue.useListener(bus('user.age'), (age: string) => age);
// @ts-expect-error -- the ref is read-only
vue.useLatest(bus('user.age'), 0).value = 1;
