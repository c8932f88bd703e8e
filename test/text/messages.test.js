import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { ENGLISH, placeholdersOf, readCatalogue } from '../../src/text/messages/catalogue.ts';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const filesIn = (path) => readdirSync(new URL(`../../${path}`, import.meta.url));

test('messages/en.json is the English of the source; "npm run messages" rewrites it', () => {
  assert.deepEqual(JSON.parse(read('messages/en.json')), Object.fromEntries(ENGLISH));
});

test('the catalogue holds the messages of every topic', async () => {
  const modules = await Promise.all(filesIn('src/text/messages').map((file) => import(`../../src/text/messages/${file}`)));
  const messages = modules.flatMap(Object.values).flatMap(Object.values);
  const keys = messages.filter((message) => message?.english).map(({ key }) => key);
  assert.deepEqual(keys.sort(), [...ENGLISH.keys()].sort());
});

for (const file of filesIn('messages')) {
  test(`messages/${file} has every message, with all its placeholders`, () => {
    const { catalogue, mistakes } = readCatalogue(read(`messages/${file}`));
    const shapeOf = (texts) => Object.fromEntries([...texts].map(([key, text]) => [key, [...placeholdersOf(text)].sort()]));
    assert.deepEqual(mistakes, []);
    assert.deepEqual(shapeOf(catalogue), shapeOf(ENGLISH));
  });
}

for (const [text, reason] of [
  ['', /is empty.*"src"/],
  [' \n', /is empty.*"src"/],
  ['{ "status.offline": "Weg", }', /not JSON.*comma/],
  ['{ “status.offline”: "Weg" }', /not JSON.*U\+201C/],
  ['[]', /one JSON object/],
  ['{ "status.ofline": "Weg" }', /Did you mean "status\.offline"/],
  ['{ "status.offline\u200b": "Weg" }', /Did you mean "status\.offline"/],
  ['{ "__proto__": "Weg" }', /not the key of a message/],
  ['{ "status": { "offline": "Weg" } }', /Write each key whole/],
  ['{ "status.offline": null }', /must be a text/],
  ['{ "status.offline": " " }', /is empty/],
  ['{ "status.offline": { "other": "Weg" } }', /no plural forms/],
  ['{ "status.waiting": "{Anzahl} warten" }', /"\{Anzahl\}".*It has \{count\}/],
  ['{ "status.waiting": "{count warten" }', /has "\{"/],
  ['{ "status.waiting": { "one": "Eine" } }', /needs the form "other"/],
  ['{ "status.waiting": { "1": "Eine", "other": "Viele" } }', /has the form "1"/],
]) {
  test(`a catalogue is refused for ${text || 'being empty'}`, () => {
    const { catalogue, mistakes } = readCatalogue(text);
    assert.deepEqual([catalogue.size, mistakes.length], [0, 1]);
    assert.match(mistakes[0].message, reason);
  });
}
