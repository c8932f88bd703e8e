import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, cpSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { after, describe, it } from 'node:test';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { WebSocket } from 'ws';
import { readServerFrames, writeFrames } from '../../../src/protocol/frames.ts';
import { isHashedName } from '../../../src/text/hashed-name.ts';
import { bundleFolder } from '../../support/bundle.js';
import { caller, connect, newSite, postOf, recordsIn, saveFrame, watchFrame } from '../../support/replicator-calls.js';
import { folderOf, startReplicator } from '../../support/replicator.js';

const TEXT = 'body { color: teal }\n'.repeat(500);
const site = folderOf({
  'style.css': TEXT,
  'picture.png': TEXT,
  'app/index.html': `<script type="module" src="../lib/factline.js?v=2"></script><fact-client replicator="/jinaga"></fact-client>
    <link rel="stylesheet" href="print.css" media="print"><link rel="stylesheet" href="/style.css">
    <fact-model src="app.model"></fact-model><fact-model src="https://example.com/other.model"></fact-model>
    <fact-model src="a>b\n.model"></fact-model><fact-messages lang="de" src="/de.json"></fact-messages>
    <template><fact-property spec="text" format="markdown"></fact-property></template>`,
  '.well-known/security.txt': 'Contact: nobody',
  '.well-known/apple-app-site-association': '{}',
  '.well-known/.secret': 'secret',
  'app/.well-known/inner.txt': 'secret',
  '.env': 'secret',
});
cpSync(await bundleFolder(), join(site, 'lib'), { recursive: true, filter: (file) => !/\/lib$|\.map$/.test(file) });
const replicator = await startReplicator({ static: site, limits: { requestBytes: '4MB' } });
after(() => replicator.close());

/** Unlike `fetch`, it gives the bytes as they were sent. */
async function ask(path, headers = {}, body) {
  const options = { host: '127.0.0.1', port: replicator.port, method: body ? 'POST' : 'GET', path, headers };
  const [response] = await once(request(options).end(body), 'response');
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

describe('--static', () => {
  it('compresses text for those who take it, and follows a change to the file', async () => {
    for (const [accepted, encoding, unpack] of [
      ['gzip, deflate, br', 'br', brotliDecompressSync],
      ['gzip, br;q=0', 'gzip', gunzipSync],
      ['identity', undefined, (bytes) => bytes],
    ]) {
      const { headers, body } = await ask('/style.css', { 'Accept-Encoding': accepted });
      assert.deepEqual([headers['content-encoding'], headers.vary, String(unpack(body))], [encoding, 'Accept-Encoding', TEXT]);
      assert.equal((await ask('/style.css', { 'Accept-Encoding': accepted, 'If-None-Match': headers.etag })).status, 304);
    }
    const br = { 'Accept-Encoding': 'br' };
    assert.equal((await ask('/picture.png', br)).headers['content-encoding'], undefined);
    assert.equal(String((await ask('/style.css', { ...br, Range: 'bytes=0-3' })).body), 'body');
    const { etag } = (await ask('/style.css', br)).headers;
    writeFileSync(join(site, 'style.css'), `${TEXT}p {}`);
    assert.equal(String(brotliDecompressSync((await ask('/style.css', { ...br, 'If-None-Match': etag })).body)), `${TEXT}p {}`);
  });

  it('sends the .br file beside a file, for as long as that holds the same', async () => {
    const script = async () => (await ask('/lib/factline.js', { 'Accept-Encoding': 'br' })).body;
    assert.deepEqual(await script(), readFileSync(join(site, 'lib/factline.js.br')));
    appendFileSync(join(site, 'lib/factline.js'), '// Edited');
    assert.deepEqual(brotliDecompressSync(await script()), readFileSync(join(site, 'lib/factline.js')));
  });

  it("names a page's models and first parts in its header, and has only those parts cached for good", async () => {
    const links = (await ask('/app/')).headers.link.split(', ');
    const [files, parts] = ['rel=preload; as=fetch; crossorigin', 'rel=modulepreload'].map((kind) =>
      links.filter((link) => link.endsWith(kind)).map((link) => new URL(/<(.*)>/.exec(link)[1], 'file:///app/').pathname),
    );
    assert.equal(links[0], '</style.css>; rel=preload; as=style');
    assert.deepEqual(files, ['/app/app.model', '/de.json']);
    assert.match(parts.join(), /^\/lib\/factline\.js,\/lib\/factline-sync-engine-.*factline-catalogue-.*factline-markdown-/);
    for (const part of parts.slice(1)) assert.match((await ask(part)).headers['cache-control'], /max-age=31536000, immutable/);
    for (const path of ['/app/', '/lib/factline.js', '/lib/factline-worker.js']) {
      assert.equal((await ask(path)).headers['cache-control'], 'public, max-age=0');
    }
    assert.equal((await ask('/lib/factline-worker.js')).headers['service-worker-allowed'], '/');
  });

  it('takes no name that a person would choose for a hashed one', () => {
    const hashed = ['/main.3f2a9c1b.js', '/assets/index-B7xKp2Qa.css', '/factline-editor-a_B-3xyz.js'];
    const plain = [
      '/app-20261231.js',
      '/app-settings.js',
      '/factline-my-settings.js',
      '/assets/my-DataGrid.js',
      '/assets/my-Chart2d.js',
      '/app-deadbeef.css',
    ];
    assert.deepEqual([...hashed, ...plain].filter(isHashedName), hashed);
  });

  it('serves /.well-known/, and no other name with a leading dot', async () => {
    assert.equal(String((await ask('/.well-known/security.txt')).body), 'Contact: nobody');
    assert.equal((await ask('/.well-known/apple-app-site-association')).headers['content-type'], 'application/json');
    for (const path of [
      '/.env',
      '/.well-known/.secret',
      '/.well-known/../.env',
      '/.well-known/%2e%2e/.env',
      '/app/.well-known/inner.txt',
    ]) {
      assert.equal((await ask(path)).status, 404, path);
    }
  });
});

describe('sync traffic', () => {
  const connectDeflating = () => connect(replicator, {}, { perMessageDeflate: true });
  /** It takes many pieces on the way down, and a socket sends it in fragments on the way up. */
  const textOf = () => Array.from({ length: 30_000 }, () => `sample word ${randomBytes(1).toString('hex')}`).join(' ');

  it('is compressed both ways on a socket, which keeps no compressor', async (t) => {
    const [site, text] = [newSite(), textOf()];
    const accept = t.mock.method(WebSocket.prototype, 'setSocket');
    const [writer, reader] = await Promise.all([connectDeflating(), connectDeflating()]);
    t.after(() => [writer, reader].forEach(({ socket }) => socket.terminate()));
    const saving = writeFrames([saveFrame(1, [site, postOf(site, text)])]);
    writer.socket.send(saving.slice(0, 100_000), { fin: false });
    writer.socket.send(saving.slice(100_000));
    await writer.next({ id: 1 });
    assert.equal(recordsIn([await reader.request(watchFrame(1, site))]).at(-1).fields.text, text);
    for (const bytes of [writer.socket._socket.bytesWritten, reader.socket._socket.bytesRead]) assert.ok(bytes < text.length / 4);
    const served = accept.mock.calls.map((call) => call.this).filter((socket) => socket.url === undefined);
    const kept = served.map(({ _extensions: { 'permessage-deflate': extension } }) => [extension._deflate, extension._inflate]);
    assert.deepEqual(kept.flat(), [null, null, null, null]);
  });

  it('is compressed over HTTP for those who take it', async () => {
    const [site, text] = [newSite(), textOf()];
    await caller(replicator).save(site, postOf(site, text));
    const body = writeFrames([{ kind: 'hello', version: 2 }, watchFrame(1, site)]);
    const [packed, plain] = [await ask('/jinaga/sync', { 'Accept-Encoding': 'gzip' }, body), await ask('/jinaga/sync', {}, body)];
    for (const bytes of [gunzipSync(packed.body), plain.body]) {
      assert.equal(recordsIn(readServerFrames(String(bytes))).at(-1).fields.text, text);
    }
    assert.ok(packed.body.length < text.length / 4);
  });

  it('ends a socket whose message unpacks to more than request-bytes', async () => {
    const { socket, closed } = await connectDeflating();
    socket.send(' '.repeat(5_000_000));
    assert.equal(await closed, 1009);
  });
});
