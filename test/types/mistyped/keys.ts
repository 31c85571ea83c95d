// Each call is an error, whose text types.test.ts reads.
import { createBus } from 'quick-listener';

interface Events {
  name: string;
  price: number;
}
const bus = createBus<Events>();

bus('prise');
bus(['name', 'prise']);
bus.state('prise');
bus.matching('prise.*');
