import assert from 'node:assert/strict';
import { after, before, beforeEach, test } from 'node:test';
import { accountDevice, MODEL, notesPage, POLICY, STRICT_POLICY } from '../support/account-pages.js';
import { launchBrowser } from '../support/browser.js';
import { bundleFolder } from '../support/bundle.js';
import { CLIENT_ID, startOpenIdProvider } from '../support/openid-provider.js';
import { folderOf, startReplicator } from '../support/replicator.js';
import { startStaticServer } from '../support/static-server.js';

let browser, provider, replicator, site;

before(async () => {
  site = await startStaticServer({ folders: [await bundleFolder()], headers: STRICT_POLICY });
  provider = await startOpenIdProvider([`${site.url}/`]);
  const authentication = folderOf({ 'sample.provider': JSON.stringify({ issuer: provider.issuer, audience: CLIENT_ID }) });
  replicator = await startReplicator({ store: 'sqlite', model: MODEL, policy: POLICY, authentication });
  const page = (attributes) => notesPage(`<fact-client replicator="${replicator.url}" ${attributes}></fact-client>`);
  const signIn = `issuer="${provider.issuer}" client-id="${CLIENT_ID}"`;
  Object.assign(site.pages, {
    '/': page(signIn),
    '/deep': page(`${signIn} redirect-uri="/"`),
    '/no-id': page(`issuer="${provider.issuer}"`),
    '/plain': page(`issuer="http://provider.test" client-id="${CLIENT_ID}"`),
    '/elsewhere': page(`${signIn} redirect-uri="https://other.test/"`),
    '/wrong': page(`issuer="${provider.issuer}/tenant" client-id="${CLIENT_ID}"`),
  });
  browser = await launchBrowser();
});

beforeEach(() => Object.assign(provider, { grants: [], revoked: [], idTokenSeconds: 3600, isDown: false }));

after(() => Promise.all([browser?.close(), site?.close(), replicator?.close(), provider?.close()]));

async function signIn(device, user) {
  await device.press('Sign in');
  await device.page.getByLabel('User').fill(user);
  await device.press('Continue');
  await device.sees('.fact-name', `Sample ${user}`);
}

/** Resolves when the provider has next answered a request for tokens. */
const nextTokens = ({ context }) => context.waitForEvent('response', (response) => response.url().endsWith('/token'));

test('a user signs in on two devices, returns to the same address, and signs out of the provider too', async (t) => {
  const address = `${site.url}/deep?note=1&state=mine#part`;
  const laptop = await accountDevice(t, browser, address);
  await laptop.sees('fact-account[state=empty]', 'Not signed in');
  const tab = await laptop.open(site.url);
  await signIn(laptop, 'ann');
  await laptop.page.waitForURL(address);
  await tab.locator('.fact-name', { hasText: 'Sample ann' }).waitFor();
  await laptop.sees('fact-status', 'Up to date');
  await laptop.write('From the laptop');

  const phone = await accountDevice(t, browser, site.url);
  await signIn(phone, 'ann');
  await phone.sees('ol', 'From the laptop');
  assert.equal(phone.page.url(), `${site.url}/`);
  site.requests.length = 0;
  await phone.page.reload();
  await phone.sees('fact-status', 'Up to date');
  await phone.sees('.fact-name', 'Sample ann');
  assert.deepEqual(
    site.requests.filter((path) => path.includes('openid-flow')),
    [],
    'a good token needs no library',
  );
  assert.deepEqual(provider.grants, ['authorization_code', 'authorization_code']);

  await laptop.press('Sign out');
  await tab.locator('.fact-name', { hasText: 'Not signed in' }).waitFor();
  await laptop.page.getByRole('button', { name: 'End the session' }).waitFor();
  assert.equal(provider.revoked.length, 1);
  await laptop.press('End the session');
  await laptop.sees('fact-account[state=empty]', 'Not signed in');
  await signIn(laptop, 'bob');
  await laptop.page.locator('fact-list[state=empty]').waitFor({ state: 'attached' });
  assert.deepEqual([...laptop.scriptErrors(), ...phone.scriptErrors()], []);
});

test('tabs renew the token in turn, and keep unsent writes when the provider ends the session', async (t) => {
  provider.idTokenSeconds = 4;
  const device = await accountDevice(t, browser, site.url);
  await signIn(device, 'cy');
  const tabs = [device.page, await device.open(site.url)];
  await tabs[1].locator('.fact-name', { hasText: 'Sample cy' }).waitFor();
  while (provider.grants.length < 4) {
    await Promise.all(tabs.map((tab) => tab.evaluate(() => document.querySelector('fact-client').client.login())));
  }
  assert.deepEqual(new Set(provider.grants), new Set(['authorization_code', 'refresh_token']));
  await device.write('Renewed');
  await tabs[1].close();

  await Promise.all([nextTokens(device), provider.endGrants()]);
  await device.page.locator('fact-account[state=denied]').waitFor();
  await device.page.evaluate(async () => {
    const [{ author }] = document.querySelector('fact-list').items;
    await document.querySelector('fact-client').client.fact({ type: 'Note', author, text: 'Waited' });
  });
  provider.idTokenSeconds = 3600;
  await signIn(device, 'cy');
  const other = await accountDevice(t, browser, site.url);
  await signIn(other, 'cy');
  await other.sees('ol', 'Waited');
  await other.sees('ol', 'Renewed');
});

test('a device with a wrong clock signs in, and signs out while the provider is down', async (t) => {
  const device = await accountDevice(t, browser, site.url);
  await device.context.clock.setSystemTime(Date.now() + 86_400_000);
  await signIn(device, 'di');
  provider.isDown = true;
  await device.page.reload();
  await device.press('Sign out');
  await device.sees('[role=status]', /^Signed out\.$/);
  await device.press('Sign in');
  await device.sees('[role=alert]', 'The provider cannot be reached');
  provider.isDown = false;
  await device.page.reload();
  const [request] = await Promise.all([device.page.waitForRequest(/\/auth\?/), device.press('Sign in')]);
  assert.match(new URL(request.url()).searchParams.get('prompt'), /login/, 'the session that was left must not be used');
});

test('a refusal, an answer that nobody asked for and wrong attributes sign nobody in, and say why', async (t) => {
  const device = await accountDevice(t, browser, site.url);
  await device.press('Sign in');
  await device.press('Deny');
  await device.sees('fact-account [role=alert]', 'access_denied: <b>No</b>');
  assert.equal(device.page.url(), `${site.url}/`);
  await device.page.goto(`${site.url}/?code=made-up&state=made-up`);
  await device.sees('fact-account[state=empty]', 'Not signed in');
  assert.deepEqual(provider.grants, []);

  await device.page.goto(`${site.url}/wrong`);
  await device.press('Sign in');
  await device.sees('[role=alert]', /Check "issuer"|cannot be reached/);
  for (const [path, reason] of [
    ['/no-id', /client id/],
    ['/plain', /https/],
    ['/elsewhere', /page of this site/],
  ]) {
    await device.page.goto(site.url + path);
    const client = device.page.locator('fact-client[state=error]');
    assert.match(await client.evaluate(({ error }) => error.message), reason);
  }
});
