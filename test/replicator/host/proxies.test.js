import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, it } from 'node:test';
import { freePort } from '../../support/free-port.js';
import { examplesIn } from '../../support/manual.js';
import {
  caller,
  connect,
  newSite,
  postOf,
  POSTS,
  providerFile,
  providerToken,
  watchFrame,
} from '../../support/replicator-calls.js';
import { folderOf, startReplicator } from '../../support/replicator.js';
import { makeCertificate, startServer } from '../../support/servers.js';

/** The manual's text, with only its addresses and paths changed. */
function example(language, replacements) {
  let { code } = examplesIn('docs/deployment.md').find((block) => block.language === language);
  for (const [from, to] of Object.entries(replacements)) {
    assert.ok(code.includes(from), `The example for ${language} lacks ${from}`);
    code = code.replaceAll(from, to);
  }
  return code;
}

const PROXIES = {
  nginx(t, { folder }, port, upstream) {
    const paths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${folder}/${name};`);
    const config = example('nginx', {
      // With one worker, the limit on connections is met on any machine.
      'worker_processes auto': 'worker_processes 1',
      'listen 443': `listen 127.0.0.1:${port}`,
      '127.0.0.1:8080': upstream,
      '/etc/ssl/example.com': folder,
      'http {': `http { access_log off; ${paths.join(' ')}`,
    });
    writeFileSync(join(folder, 'nginx.conf'), config);
    const args = ['-e', 'stderr', '-c', join(folder, 'nginx.conf'), '-g', `daemon off; pid ${folder}/pid;`];
    return startServer(t, 'nginx', args, port);
  },
  caddy(t, { folder, cert, key }, port, upstream) {
    const site = example('caddyfile', {
      '127.0.0.1:8080': upstream,
      'example.com {': `https://:${port} {\n bind 127.0.0.1\n tls ${cert} ${key}`,
    });
    // Caddy must not ask anyone for a certificate, and `freePort` holds the UDP port that HTTP/3 would take.
    writeFileSync(join(folder, 'Caddyfile'), `{\n admin off\n auto_https off\n servers {\n protocols h1 h2\n }\n}\n${site}`);
    const env = { HOME: folder, XDG_DATA_HOME: folder, XDG_CONFIG_HOME: folder };
    return startServer(t, 'caddy', ['run', '--config', join(folder, 'Caddyfile')], port, { env });
  },
};

for (const [name, start] of Object.entries(PROXIES)) {
  describe(`the manual's example for ${name}`, () => {
    it('passes large saves and tokens, streams, hundreds of sockets, and the true address', async (t) => {
      const authentication = folderOf({ 'a.provider': providerFile(), 'allow-anonymous': '' });
      const replicator = await startReplicator({ authentication, trustProxy: true });
      t.after(replicator.close);
      const [certificate, port] = [makeCertificate('IP:127.0.0.1'), await freePort()];
      await start(t, certificate, port, `127.0.0.1:${replicator.port}`);
      const [url, ca] = [`https://127.0.0.1:${port}/jinaga`, readFileSync(certificate.cert)];
      async function send(path, headers, body) {
        const sent = request(url + path, { ca, headers, method: body ? 'POST' : 'GET', agent: false });
        return (await once(sent.end(body), 'response'))[0];
      }

      const token = await providerToken('ann', { claims: { groups: 'x'.repeat(9000) } });
      const login = await send('/login', { authorization: `Bearer ${token}`, 'x-forwarded-for': '203.0.113.9' });
      assert.equal(login.statusCode, 200, await text(login));
      assert.equal(replicator.log.find(({ path }) => path === '/login').address, '127.0.0.1');

      const archive = newSite();
      const facts = [archive, ...Array.from({ length: 8 }, (_, index) => postOf(archive, `${index}`.repeat(1_900_000)))];
      const saved = await send('/save', { 'content-type': 'application/json' }, JSON.stringify({ facts }));
      assert.equal(saved.statusCode, 201, await text(saved));

      const [site, direct] = [newSite(), caller(replicator)];
      const stream = await send(`/feeds/${(await direct.feeds(POSTS, site))[0]}`, { accept: 'application/x-jinaga-feed-stream' });
      // nginx's default would stop at 256.
      const sockets = [];
      while (sockets.length < 300) sockets.push(await connect({ url }, {}, { ca }));
      await sockets.at(-1).request(watchFrame(1, site));
      const post = postOf(site, 'live');
      await direct.save(site, post);
      await sockets.at(-1).until(() => JSON.stringify(sockets.at(-1).frames).includes('"live"'));
      let streamed = '';
      for await (const piece of stream) if ((streamed += piece).includes(post.hash)) break;
      assert.ok(streamed.includes(post.hash));
      assert.equal(sockets.filter(({ socket }) => socket.readyState === socket.OPEN).length, 300);
      for (const { socket } of sockets) socket.terminate();
    });
  });
}
