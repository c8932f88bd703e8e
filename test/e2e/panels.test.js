import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { buildSync } from 'esbuild';
import { root } from '../../scripts/project.js';
import { launchBrowser, newDevice } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { startReplicator } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';

const MODEL = 'Note(author: Jinaga.User, text: string)';
const POLICY = 'allow Note by author\nshare Jinaga.User { Note, .Name } with everyone';
/** The host page's own Lit takes the one policy name that is allowed. */
const CSP = "default-src 'self'; connect-src *; require-trusted-types-for 'script'; trusted-types lit-html";
const INSECURE_HOST = 'plain.test';

let browser, replicator, site;

before(async () => {
  replicator = await startReplicator({ store: 'sqlite', model: MODEL, policy: POLICY });
  const page = (body) => `<!doctype html><html lang="en"><meta charset="utf-8"><title>Notes</title>
    <script type="module" src="/host-lit.js"></script><script type="module" src="/factline.js"></script>
    <fact-model>${MODEL}</fact-model>${body}`;
  const client = `<fact-client replicator="${replicator.url}"></fact-client>`;
  const hostLit = buildSync({ entryPoints: [join(root, 'node_modules/lit/html.js')], bundle: true, format: 'esm', write: false });
  site = await startStaticServer({
    folders: [await bundleFolder()],
    headers: { 'Content-Security-Policy': CSP },
    pages: {
      '/host-lit.js': hostLit.outputFiles[0].text,
      '/bare': page(client),
      '/alone': page('<fact-status></fact-status><fact-account></fact-account>'),
      '/': page(`${client}<fact-status></fact-status><fact-account></fact-account><fact-inspector></fact-inspector>
        <fact-list spec="$me/Note" sort="text"><ol><template><li fact-text="[[text]]"></li></template></ol></fact-list>`),
    },
  });
  browser = await launchBrowser({ args: [`--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1`, '--no-proxy-server'] });
});

after(() => Promise.all([browser?.close(), site?.close(), replicator?.close()]));

async function visit(t, url) {
  const device = await newDevice(browser);
  t.after(() => device.close());
  const page = await device.open(new URL(url, site.url).href);
  return {
    ...device,
    page,
    /** By keyboard. */
    press: (name) => page.locator('fact-account').getByRole('button', { name, exact: true, disabled: false }).press('Enter'),
    sees: (selector, text) => page.locator(selector, { hasText: text }).first().waitFor(),
    write: (type, members) =>
      page.evaluate(
        async (fact) => {
          const { client } = document.querySelector('fact-client');
          await client.fact({ ...fact, [fact.type === 'Note' ? 'author' : 'user']: (await client.login()).userFact });
        },
        { type, ...members },
      ),
  };
}

const scriptErrors = ({ errors }) => errors.filter((error) => !/^Failed to load resource|^WebSocket connection/.test(error));

test('a device is linked, revoked and signed out, under a strict security policy', async (t) => {
  const [laptop, phone] = await Promise.all([visit(t, '/'), visit(t, '/')]);
  await laptop.write('Jinaga.User.Name', { value: 'Sample Author', prior: [] });
  await laptop.write('Note', { text: 'From the laptop' });
  await laptop.press('Link another device');
  const code = await laptop.page.locator('.fact-code').textContent();

  await phone.press('Enter a code');
  await phone.page.getByLabel('Code from your other device').fill('0000-0000-0000');
  await phone.press('Link this device');
  await phone.sees('[role=alert]', /^This code is wrong/);
  await phone.page.getByLabel('Code from your other device').fill(code.toLowerCase());
  await phone.page.getByLabel('Name for this device').fill('Phone');
  await phone.page.keyboard.press('Enter');
  await phone.sees('.fact-name', 'Sample Author');
  await phone.sees('ol', 'From the laptop');
  await phone.write('Note', { text: 'From the phone' });
  await laptop.sees('ol', 'From the phone');

  await laptop.sees('[role=status]', 'Phone is linked.');
  await laptop.press('Revoke Phone');
  await laptop.press('Revoke for good');
  await phone.sees('fact-status[status=signed-out]', 'revoked');
  await phone.sees('fact-account[state=denied]', 'Sign out to get a new key.');

  await phone.page.evaluate(async () => {
    const { client } = document.querySelector('fact-client');
    await client.fact({ type: 'Note', author: document.querySelector('fact-list').items[0].author, text: 'Too late' });
  });
  await phone.press('Sign out');
  await phone.sees('[role=alert]', '1 unsent fact');
  const [download] = await Promise.all([phone.page.waitForEvent('download'), phone.press('Export')]);
  await phone.press('Sign out anyway');
  await phone.sees('.fact-name', 'Unnamed user');
  await phone.sees('fact-status', 'Up to date');
  await phone.page.locator('fact-list[state=empty]').waitFor({ state: 'attached' });
  assert.equal(await laptop.page.locator('ol li').count(), 2);

  const exported = await readFile(await download.path(), 'utf8');
  await laptop.page.evaluate((text) => document.querySelector('fact-client').client.import(text), exported);
  await laptop.sees('ol', 'Too late');
  await laptop.sees('fact-inspector', '<fact-list spec="$me/Note"');
  assert.deepEqual([...scriptErrors(laptop), ...scriptErrors(phone)], []);
});

test('a status that enters the page after the network has gone says so', async (t) => {
  const device = await visit(t, '/bare');
  await device.write('Note', { text: 'Sent' });
  await device.page.evaluate(() => document.querySelector('fact-client').client.synced());
  await device.context.setOffline(true);
  await device.write('Note', { text: 'Unsent' });
  await device.page.evaluate(() => document.body.append(document.createElement('fact-status')));
  await device.sees('fact-status[status=offline]', 'Offline. 1 waiting to be sent');
  assert.equal(await device.page.locator('.fact-panel').count(), 0, 'the rest of the element could not load');
  await device.context.setOffline(false);
  await device.sees('fact-status', 'Up to date');
  assert.deepEqual(scriptErrors(device), []);
});

test('on a page that is not a secure context, the account says why there is no user', async (t) => {
  const device = await visit(t, new URL('/alone', site.url.replace('127.0.0.1', INSECURE_HOST)));
  await device.sees('fact-account', 'Open the page over HTTPS or on localhost.');
  await device.sees('fact-status', 'On this device only');
  assert.deepEqual(device.errors, []);
});
