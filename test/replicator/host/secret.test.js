import assert from 'node:assert/strict';
import { it } from 'node:test';
import { findSecret } from '../../../src/replicator/identity/secret.ts';
import { folderOf } from '../../support/replicator.js';

function secretFrom(content) {
  Object.assign(process.env, { FACTLINE_SECRET: '', XDG_STATE_HOME: folderOf({ 'factline/secret': content }) });
  return findSecret(assert.fail);
}

it('reads a copy of the secret however it was saved', async () => {
  for (const content of ['sample', '\ufeffsample \r\n\r\n', Buffer.from('\ufeffsample\r\n', 'utf16le')]) {
    assert.equal(await secretFrom(content), 'sample');
  }
});

it('refuses a file of the secret that is empty, or is not text', async () => {
  for (const content of ['', '\ufeff\r\n']) await assert.rejects(secretFrom(content), /secret is empty\. Put your copy/);
  await assert.rejects(secretFrom(Buffer.from('sample', 'utf16le')), /secret: .*Save it in the encoding UTF-8/);
});
