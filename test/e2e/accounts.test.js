import assert from 'node:assert/strict';
import { readFile } from 'node:fs/promises';
import { after, before, test } from 'node:test';
import { accountDevice, MODEL, notesPage, POLICY, STRICT_POLICY } from '../support/account-pages.js';
import { launchBrowser } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { startReplicator } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';

const NOTICE = 'fact-status .fact-unsaved';
let browser, replicator, site, named;

before(async () => {
  replicator = await startReplicator({ store: 'sqlite', model: MODEL, policy: POLICY });
  const client = `<fact-client replicator="${replicator.url}"></fact-client>`;
  site = await startStaticServer({
    folders: [await bundleFolder()],
    headers: STRICT_POLICY,
    pages: {
      '/': notesPage(client),
      '/status': notesPage(client, '<fact-status></fact-status>'),
      '/local': notesPage('<fact-client></fact-client>', '<fact-status></fact-status>'),
    },
  });
  // Passkeys need a host name.
  named = site.url.replace('127.0.0.1', 'localhost');
  browser = await launchBrowser();
});

after(() => Promise.all([browser?.close(), site?.close(), replicator?.close()]));

/** Gives the page an authenticator that holds these passkeys, and resolves to a function that lists what it holds. */
async function addAuthenticator({ context, page }, credentials = []) {
  const cdp = await context.newCDPSession(page);
  await cdp.send('WebAuthn.enable');
  const { authenticatorId } = await cdp.send('WebAuthn.addVirtualAuthenticator', {
    options: { protocol: 'ctap2', transport: 'internal', hasResidentKey: true, hasUserVerification: true, isUserVerified: true },
  });
  for (const credential of credentials) await cdp.send('WebAuthn.addCredential', { authenticatorId, credential });
  return async () => (await cdp.send('WebAuthn.getCredentials', { authenticatorId })).credentials;
}

test('a passkey brings the user back on a new device, which revokes the first', async (t) => {
  site.requests.length = 0;
  const laptop = await accountDevice(t, browser, named);
  const passkeys = await addAuthenticator(laptop);
  await laptop.sees('fact-account', 'Your account is only in this browser');
  assert.equal(await laptop.page.locator(NOTICE).count(), 0, 'nothing is at stake before a write');
  await laptop.write('From the laptop');
  await laptop.sees(NOTICE, 'only in this browser');
  assert.ok(!site.requests.some((path) => /passkeys|openid/.test(path)));
  await laptop.press('Save with a passkey');
  await laptop.sees('.fact-devices', 'Passkey');
  await laptop.page.locator(NOTICE).waitFor({ state: 'detached' });
  await laptop.press('Save with a passkey');
  await laptop.sees('[role=alert]', 'already holds a passkey');
  await laptop.press('Use a passkey');
  await laptop.press('Choose a passkey');
  await laptop.sees('[role=alert]', 'your own passkey');

  const phone = await accountDevice(t, browser, named);
  const used = await addAuthenticator(phone, await passkeys());
  await phone.press('Use a passkey');
  await phone.sees('ol', 'From the laptop');
  await phone.press('Revoke First device');
  await phone.press('Revoke for good');
  await laptop.sees('fact-account[state=denied]', 'revoked');
  await phone.press('Revoke Passkey');
  await phone.press('Revoke for good');
  await phone.sees(NOTICE, 'only in this browser');

  const stranger = await accountDevice(t, browser, named);
  await addAuthenticator(stranger, await used());
  await stranger.press('Use a passkey');
  await stranger.sees('[role=alert]', 'opens no account here');
  assert.deepEqual(
    [laptop, phone, stranger].flatMap((each) => each.scriptErrors()),
    [],
  );
});

test('a passkey with another key, or on another origin, opens nothing', async (t) => {
  const [owner, other] = await Promise.all([1, 2].map(() => accountDevice(t, browser, named)));
  const made = [];
  for (const device of [owner, other]) {
    const passkeys = await addAuthenticator(device);
    await device.press('Save with a passkey');
    await device.sees('.fact-devices', 'Passkey');
    made.push(...(await passkeys()));
  }
  const neighbour = await startStaticServer({ folders: [await bundleFolder()], pages: site.pages });
  t.after(neighbour.close);
  for (const [url, credential, reason] of [
    [named, { ...made[0], privateKey: made[1].privateKey }, 'signature is wrong'],
    [neighbour.url.replace('127.0.0.1', 'localhost'), made[0], 'origin'],
  ]) {
    const device = await accountDevice(t, browser, url);
    await addAuthenticator(device, [credential]);
    const logged = device.page.waitForEvent('console', (message) => message.text().includes(reason));
    await device.press('Use a passkey');
    await device.sees('[role=alert]', 'The passkey did not work.');
    await logged;
  }
});

test('the notice leads to a recovery code, and a device that enters it can switch back and download', async (t) => {
  const laptop = await accountDevice(t, browser, `${site.url}/status`, { persists: false });
  await laptop.write('From the laptop');
  await laptop.sees(NOTICE, 'which may erase it');
  await laptop.press('Secure it');
  await laptop.press('Get a recovery code');
  await laptop.sees('.fact-devices', 'Recovery code');
  assert.equal(await laptop.page.getByRole('button', { name: /passkey/ }).count(), 0, 'an IP address has no passkeys');
  const code = await laptop.page.locator('.fact-code').textContent();
  await laptop.press('Close');
  await laptop.page.locator(NOTICE).waitFor({ state: 'detached' });

  const phone = await accountDevice(t, browser, site.url, { persists: true });
  await phone.write('From the phone');
  await phone.sees(NOTICE, 'only in this browser.');
  const tab = await phone.open(site.url);
  await phone.press('Enter a code');
  await phone.sees('fact-account form', 'It keeps its present account');
  await phone.page.getByLabel('Code from your other device').fill(code);
  await phone.press('Link this device');
  await phone.sees('ol', 'From the laptop');
  await tab.locator('ol', { hasText: 'From the laptop' }).waitFor();
  await phone.write('From both');
  await laptop.write('Later');
  await phone.sees('ol', 'Later');
  const [download] = await Promise.all([phone.page.waitForEvent('download'), phone.press('Download my data')]);
  const texts = JSON.parse(await readFile(await download.path(), 'utf8')).flatMap(({ fields }) => fields.text ?? []);
  assert.deepEqual(texts.sort(), ['From both', 'From the laptop', 'From the phone', 'Later']);

  await phone.press(/^Switch to/);
  await tab.locator('ol', { hasText: 'From the phone' }).waitFor();
  await phone.write('Own again');
  await phone.page.evaluate(() => document.querySelector('fact-client').client.synced());
  assert.deepEqual(await phone.page.locator('ol li').allTextContents(), ['From the phone', 'Own again']);
  await phone.sees('fact-status', 'Up to date');
  assert.deepEqual([...laptop.scriptErrors(), ...phone.scriptErrors()], []);
});

test('with no replicator, the notice offers a copy if the browser will not keep the data', async (t) => {
  const device = await accountDevice(t, browser, `${site.url}/local`, { persists: false });
  await device.write('Only here');
  const [download] = await Promise.all([device.page.waitForEvent('download'), device.press('Download a copy')]);
  assert.match(await readFile(await download.path(), 'utf8'), /Only here/);
});
