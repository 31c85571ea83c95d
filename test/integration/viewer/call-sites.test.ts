import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { buildSync } from 'esbuild';
import { createServer } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Consumer } from '../consumer.js';
import { useViewer } from './viewing.js';

const { shared, serve } = useViewer();

/** Types and JSX, so that the lines that the browser runs are not those of the source. */
const CART = `import { useLatest, useListener } from 'quick-listener/react';
import { bus } from './bus.js';

interface Props {
  title: string;
  isOpen?: boolean;
}

export function Cart({ title }: Props) {
  const total = useLatest(bus('total'), 0); // latest
  useListener(bus('add'), () => { // listener
    bus('total').broadcast('from a hook'); // effect
  });
  return (
    <p>
      {title} {total}
      <button onClick={() => bus('add').broadcast('clicked')}>Add</button> {/* click */}
    </p>
  );
}
`;

const MAIN = `import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { createApp } from 'vue';
import { useLatest, useListener } from 'quick-listener/vue';
import { Emitter } from 'quick-listener/emitter';
import { bus } from './bus.js';
import { Cart } from './Cart.js';

type Unused = {
  field: string;
};

createRoot(document.getElementById('react')!).render(<StrictMode><Cart title="Tea" /></StrictMode>);
createApp({
  setup() {
    useLatest(bus('price')); // vue latest
    useListener(bus('price'), function onPrice() {}); // vue listener
    return () => null;
  },
}).mount('#vue');

bus('quote').listen(() => {}); // silent
bus('quote').request('asked');
const emitter = new Emitter({ bus });
emitter.on('ping', function onPing() {}); // on
emitter.emit('ping', 'emitted'); // emit
`;

const placeIn = (name, source, comment) =>
  `${name}:${source.split('\n').findIndex((line) => line.endsWith(`// ${comment}`) || line.endsWith(`/* ${comment} */}`)) + 1}`;
const inCart = (comment, source = CART) => placeIn('Cart.tsx', source, comment);
const inMain = (comment) => placeIn('main.tsx', MAIN, comment);
const pageWith = (script) =>
  `<div id="react"></div><div id="vue"></div><script type="module" src="${script}"></script>`;

function createProject(url) {
  const project = new Consumer();
  onTestFinished(() => project.remove());
  project.link('react', 'react-dom', 'vue');
  project.write(
    'bus.ts',
    `import { createBus } from 'quick-listener';
    import { inspect } from 'quick-listener/inspect';
    export const bus = createBus();
    inspect(bus, '${url}');`,
  );
  project.write('Cart.tsx', CART);
  project.write('main.tsx', MAIN);
  project.write('index.html', pageWith('/main.tsx'));
  return project;
}

async function openPage(url) {
  const app = await shared.browser.newPage();
  onTestFinished(() => app.close());
  await app.goto(url, { timeout: 120_000 });
  return app;
}

async function expectSourceLines(app, { texts, row }) {
  await app.getByRole('button').click();
  await texts(`${row('clicked')} .site`).toEqual([inCart('click')]);
  await texts(`${row('from a hook')} .site`).toEqual([inCart('effect')]);
  await texts(`${row('emitted')} .site`).toEqual([inMain('emit')]);
  await texts('.purpose').toEqual([
    expect.stringContaining(`the listener at ${inMain('silent')} finished without`),
  ]);
  await texts('.listeners .site').toEqual(
    expect.arrayContaining([
      ...['latest', 'listener'].map((comment) => inCart(comment)),
      ...['vue latest', 'vue listener', 'silent', 'on'].map(inMain),
    ]),
  );
}

describe("a browser app's call sites are the lines of its source", () => {
  test.each([
    ['with the package prepared as a dependency', true],
    ['with the package linked', false],
  ])('on a Vite server, %s, and after a hot reload', async (_, isPrepared) => {
    const viewer = await serve();
    const project = createProject(viewer.url);
    const own = ['', '/inspect', '/react', '/vue', '/emitter'].map((entry) => `quick-listener${entry}`);
    const server = await createServer({
      root: project.folder,
      configFile: false,
      logLevel: 'error',
      server: {
        host: '127.0.0.1',
        port: 0,
        watch: { usePolling: true },
        fs: { allow: [project.folder, process.cwd()] },
      },
      optimizeDeps: {
        noDiscovery: true,
        include: ['react', 'react/jsx-dev-runtime', 'react-dom/client', 'vue', ...(isPrepared ? own : [])],
      },
    });
    onTestFinished(() => server.close());
    project.write('Cart.tsx', `${CART}\nimport.meta.hot.accept();`);
    const app = await openPage((await server.listen()).resolvedUrls.local[0]);
    await viewer.page.setViewportSize({ width: 1440, height: 1600 });
    await expectSourceLines(app, viewer);
    const served = await app.evaluate(async () => (await fetch('/Cart.tsx')).text());
    expect(`Cart.tsx:${served.split('\n').findIndex((line) => line.includes('from a hook')) + 1}`).not.toBe(
      inCart('effect'),
    );

    const edited = `\n\n\n${CART}bus('add').broadcast('edited'); // edit\nimport.meta.hot.accept();`;
    project.write('Cart.tsx', edited);
    await viewer.texts(`${viewer.row('edited')} .site`).toEqual([inCart('edit', edited)]);
    await viewer.page.locator(viewer.row('edited')).click();
    await viewer.texts('.sender code').toEqual([expect.stringMatching(/^http:[^?]+\/Cart\.tsx:\d+:\d+$/)]);
  });

  async function openBundle(url, map) {
    const { folder } = createProject(url);
    const options = {
      bundle: true,
      minify: true,
      write: false,
      sourcemap: true,
      format: 'esm',
      jsx: 'automatic',
    };
    const [madeMap, script] = buildSync({
      ...options,
      absWorkingDir: folder,
      entryPoints: ['main.tsx'],
      outfile: 'app.js',
    }).outputFiles;
    const server = createHttpServer(({ url: path }, response) => {
      response.setHeader('content-type', path === '/' ? 'text/html' : 'text/javascript');
      response.end(
        { '/app.js': script.text, '/app.js.map': map ?? madeMap.text }[path] ?? pageWith('/app.js'),
      );
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return openPage(`http://127.0.0.1:${server.address().port}/`);
  }

  test('in a minified bundle whose map is a file', async () => {
    const viewer = await serve();
    await viewer.page.setViewportSize({ width: 1440, height: 1600 });
    await expectSourceLines(await openBundle(viewer.url), viewer);
  });

  test.each(['<!doctype html>', '{"version":3,"sources":[],"names":[],"mappings":7}'])(
    'or of its script, if the map is %s',
    async (map) => {
      const { url, texts, row } = await serve();
      await openBundle(url, map);
      await texts(`${row('emitted')} .site`).toEqual([expect.stringMatching(/^app\.js:\d+$/)]);
    },
  );
});
