import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { checkFiles } from './project.js';

const GERMAN = readFileSync(new URL('../../messages/de.json', import.meta.url));
const PAGE = '<script type="module" src="factline.js"></script>\n<fact-messages lang="de" src="de.json"></fact-messages>\n';

test('a whole catalogue, with a few words for a region, passes without a note', async () => {
  const region = '<fact-messages lang="de-AT">{ "status.offline": "Kein Netz." }</fact-messages>';
  const { code, problems, notes } = await checkFiles({ 'index.html': PAGE + region, 'de.json': GERMAN });
  assert.deepEqual([code, problems, notes], [0, [], []]);
});

test('each mistake in a catalogue has its line, and what is missing is noted', async () => {
  const text = '{\n"status.offline": "Weg",\n"status.lokal": "Hier",\n"status.waiting": "{n}"\n}';
  const { problems, notes } = await checkFiles({ 'index.html': PAGE, 'de.json': text });
  assert.match(problems.join('\n'), /^de\.json:3: .*Did you mean "status\.local"\?\nde\.json:4: .*It has \{count\}\.$/);
  assert.match(notes.join(), /^index\.html:2: note: In "de", \d+ of the messages will be in English/);
});

test('a mistake has the same line however the catalogue was saved', async () => {
  const text = '{\n"status.offline": "Weg",\n"status.lokal": "Hier"\n}';
  for (const saved of [text.replaceAll('\n', '\r'), Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le')]) {
    const { problems } = await checkFiles({ 'index.html': PAGE, 'de.json': saved });
    assert.match(problems.join('\n'), /^de\.json:3: .*Did you mean "status\.local"\?$/);
  }
});

test('a missing file and a missing language are problems', async () => {
  const { problems } = await checkFiles({ 'index.html': `${PAGE}<fact-messages>{}</fact-messages>` });
  assert.match(problems.join('\n'), /^index\.html:2: .*finds no file at "de\.json".*\nindex\.html:3: .*Say which language/);
});
