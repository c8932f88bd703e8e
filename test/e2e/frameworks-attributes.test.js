import assert from 'node:assert/strict';
import { after, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { elementManifest } from '../../scripts/element-data.js';
import { toRecord } from '../../src/fact/to-record.ts';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { eventually } from '../support/eventually.js';
import { startReplicator } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';
import { casesFor, FACTS, inBoard, MODEL, OTHER_BOARD } from './frameworks/attribute-cases.js';

// React's development build logs an error for whatever it dislikes.
const { outputFiles } = await build({
  entryPoints: [fileURLToPath(new URL('frameworks/render-trees.js', import.meta.url))],
  define: { 'process.env.NODE_ENV': '"development"' },
  bundle: true,
  write: false,
});
const pages = {
  '/': `<!doctype html><html lang="en"><fact-model>${MODEL}</fact-model><input id="search" value="typed">
    <template id="shared">[<fact-property spec="text"></fact-property>]</template>
    <div id="app"></div><script src="render.js"></script>`,
  '/render.js': outputFiles[0].text,
  '/de.json': '{}',
  '/extra.model': 'Extra(name: string)',
};
const [server, replicator, browser] = await Promise.all([
  startStaticServer({ pages, folders: [await bundleFolder()] }),
  startReplicator(),
  launchBrowser(),
]);
after(() => Promise.all([browser.close(), server.close(), replicator.close()]));

const cases = casesFor({ hash: toRecord(OTHER_BOARD).hash, replicator: replicator.url });

function treeOf(isSet) {
  const elements = cases.map(([tag, name, value, props, children]) => [
    'attribute-case',
    {},
    [tag, { ...props, ...(isSet && { [name]: value }) }, ...children],
  ]);
  const other = ['fact-scope', { fact: "Board[name = 'other']", as: 'other' }, inBoard(...elements)];
  return ['fact-scope', { fact: "Board[name = 'main']", as: 'main' }, other];
}

/** What each case's element holds and shows. This runs in the page. */
function observe(all, names) {
  const textOf = (node) =>
    node.localName === 'template' ? '' : node instanceof Text ? node.data : [...node.childNodes].map(textOf).join('');
  return all.map((element, index) => ({
    attribute: element.getAttribute(names[index]),
    property: element[names[index].replace(/-(.)/, (_, letter) => letter.toUpperCase())],
    state: element.state,
    text: textOf(element).trim(),
  }));
}

const read = (page) =>
  page.locator('attribute-case > *').evaluateAll(
    observe,
    cases.map(([, name]) => name),
  );

/** Waits for the attributes and texts that the cases state. */
async function assertShown(page, isSet) {
  const expected = cases.map(([tag, name, value, , , text, textWithout = text]) => ({
    name: `${tag} ${name}`,
    attribute: isSet ? (value === true ? '' : String(value)) : null,
    text: isSet ? text : textWithout,
  }));
  const compared = ({ attribute, text }, index) => {
    const { name, text: wanted } = expected[index];
    return { name, attribute, text: wanted.test?.(text) ? wanted : text };
  };
  await eventually(async () => (await read(page)).map(compared), expected);
}

const define = (page) => page.evaluate(() => import('/factline.js').then(() => {}));
const render = (page, way, isSet) => page.evaluate(([way, tree]) => window.renderWith[way](tree), [way, treeOf(isSet)]);

async function seededDevice(test) {
  const device = await newDevice(browser, { baseURL: server.url });
  test.after(() => device.close());
  const plain = await device.open('/?q=asked');
  await plain.evaluate(async (facts) => void (await (await import('/factline.js')).createClient().facts(facts)), FACTS);
  return { device, plain };
}

it('has a case for every attribute in the manifest', () => {
  const documented = elementManifest()
    .modules.flatMap(({ declarations }) => declarations)
    .flatMap(({ tagName, attributes = [] }) => (tagName ? attributes.map(({ name }) => `${tagName} ${name}`) : []));
  assert.deepEqual(cases.map(([tag, name]) => `${tag} ${name}`).sort(), documented.sort());
});

for (const moment of ['before', 'after']) {
  it(`acts as plain HTML when React sets each attribute ${moment} the elements are defined, and removes it`, async (test) => {
    const { device, plain } = await seededDevice(test);
    const page = await device.open('/?q=asked');
    if (moment === 'after') await define(page);

    for (const isSet of [true, false, true]) {
      await render(plain, 'html', isSet);
      await render(page, 'react', isSet);
      await define(page);
      for (const each of [plain, page]) await assertShown(each, isSet);
      await eventually(async () => {
        const [actual, expected] = [await read(page), await read(plain)];
        return actual.filter((each, index) => JSON.stringify(each) !== JSON.stringify(expected[index]));
      }, []);
    }
    // A catalogue cannot do without its language or its text, and says so once in each page.
    assert.deepEqual(device.errors.map((error) => error.split(/[,(]/)[0].trim()).sort(), [
      ...Array(2).fill('<fact-messages lang="de">: The catalogue is empty. Write a JSON object of messages in the tag'),
      ...Array(2).fill('<fact-messages src="/de.json">: Say which language the catalogue is in'),
    ]);
  });
}
