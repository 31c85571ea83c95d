import { watched } from './watched.js';

const bus = watched();
bus('order').listen(function sendReceipt() {}); // receipt
bus('order').listen(() => {}, { name: 'stock keeper' }); // stock
bus('refund').listen(function payBack() {});

bus('order').broadcast('on click'); // click
bus('order').broadcast('on submit'); // submit
