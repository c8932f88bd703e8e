import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { startDevice, startSite } from '../support/board-pages.js';
import { eventually } from '../support/eventually.js';
import { bytesOf, sha256 } from '../support/files.js';
import { serve } from '../support/sync.js';

const model = `Board(name: string)
Attachment(board: Board, file: file(..5MB), at: datetime)
Board.Photo(board: Board, value: file(..1MB, 'image/*'), prior: Board.Photo[])`;
const policy = `allow Board by everyone
allow Attachment by everyone
allow Board.Photo by everyone
share Board { Attachment, .Photo } with everyone`;

const pageOf = ({ url }) => `<!doctype html><html lang="en"><title>Files</title>
<script type="module" src="/factline.js"></script>
<fact-client replicator="${url}"></fact-client>
<fact-model hidden>${model}</fact-model>
<fact-status></fact-status>
<fact-scope fact="Board[name = 'board']">
  <fact-form><form id="photo"><input type="file" name=".Photo"><button>Save</button></form></fact-form>
  <img fact-src="[[.Photo]]" fact-alt="[[.Photo/name]]">
  <fact-form create="Attachment"><form id="attach"><input type="file" name="file"><button>Attach</button></form></fact-form>
  <fact-list spec="Attachment" sort="file/size"><ul><template>
    <li><a fact-href="[[file]]"><fact-property spec="file/name"></fact-property></a></li>
  </template></ul></fact-list>
</fact-scope>`;

const SCRIPT = '<script>localStorage.ran = 1</script>';
const DRAWING = `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7">${SCRIPT}</svg>`;

async function submit(page, form, name, mimeType, content) {
  await page.setInputFiles(`#${form} input`, { name, mimeType, buffer: Buffer.from(content) });
  await page.click(`#${form} button`);
}

const summaryIs = (page, text) => eventually(() => page.textContent('.fact-summary'), text);
const widthIs = (page, width) => eventually(() => page.$eval('img', (image) => image.naturalWidth), width);

async function download(page, name) {
  const [saved] = await Promise.all([page.waitForEvent('download'), page.click(`a:text("${name}"), a:has(:text("${name}"))`)]);
  return [saved.suggestedFilename(), sha256(readFileSync(await saved.path()))];
}

test('files go from a form to the pictures and links of another device, offline too, and never run', async (t) => {
  const [replicator, writer, reader] = await Promise.all([serve(t, { model, policy }), startDevice(t), startDevice(t)]);
  const site = await startSite(t, { '/': pageOf(replicator) });
  const fetched = [];
  reader.context.on('request', (request) => request.url().includes('/files/') && fetched.push(request.url()));
  const [here, there] = await Promise.all([writer.open(site.url), reader.open(site.url)]);
  await summaryIs(here, 'Up to date');
  const png = await here.screenshot({ clip: { x: 0, y: 0, width: 12, height: 12 } });
  const report = bytesOf(2_500_000);

  await replicator.stop();
  await submit(here, 'attach', 'Report ü.pdf', 'application/pdf', report);
  await submit(here, 'photo', 'me.png', 'image/png', png);
  await widthIs(here, 12);
  await here.reload();
  await widthIs(here, 12);
  await eventually(
    async () => /^Offline\. Changes and 2 files waiting to be sent$/.test(await here.textContent('.fact-summary')),
    true,
  );
  await replicator.start();
  await summaryIs(here, 'Up to date');

  await widthIs(there, 12);
  assert.equal(await there.getAttribute('img', 'alt'), 'me.png');
  assert.ok(!fetched.some((url) => url.includes(sha256(report))), 'A link downloads nothing until it is followed.');
  assert.deepEqual(await download(there, 'Report ü.pdf'), ['Report ü.pdf', sha256(report)]);

  await submit(here, 'attach', 'page.html', 'text/html', SCRIPT);
  await submit(here, 'photo', 'drawing.svg', 'image/svg+xml', DRAWING);
  await widthIs(there, 7);
  await summaryIs(here, 'Up to date');
  assert.deepEqual(await download(there, 'page.html'), ['page.html', sha256(SCRIPT)]);
  const fromScript = await there.evaluate(async () => {
    const { client } = document.querySelector('fact-client');
    const values = (await client.export()).flatMap(({ fields }) => Object.values(fields)).filter((value) => /^file:/.test(value));
    return Promise.all(
      values.filter((value) => /(html|svg)$/.test(value)).map(async (value) => URL.createObjectURL(await client.file(value))),
    );
  });
  const addresses = [await there.getAttribute('img', 'src'), await there.getAttribute('li a', 'href'), ...fromScript];
  assert.equal(addresses.length, 4);
  for (const address of addresses) {
    const tab = await reader.context.newPage();
    await tab.goto(address).catch((error) => assert.match(error.message, /Download is starting|ERR_ABORTED/));
    await tab.close();
  }
  assert.equal(await there.evaluate(() => localStorage.ran), undefined);

  await replicator.stop();
  await there.reload();
  await widthIs(there, 7);
  assert.deepEqual(await download(there, 'Report ü.pdf'), ['Report ü.pdf', sha256(report)]);
});
