import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { editorData, elementManifest } from '../../scripts/element-data.js';
import { TAGS } from '../../src/markup/tags.ts';

describe('the data about the tags', () => {
  const manifest = elementManifest();
  const { tags } = editorData(manifest);
  const tagNamed = (tag) => tags.find(({ name }) => name === tag);

  it('names the published module and the public members', () => {
    const isList = ({ tagName }) => tagName === 'fact-list';
    const { path, declarations } = manifest.modules.find((module) => module.declarations.some(isList));
    const members = declarations.find(isList).members.map(({ name }) => name);
    assert.match(path, /^dist\/lib\/components\/.*fact-list\.js$/);
    assert.ok(members.includes('showMore') && !members.some((name) => name.startsWith('#')), members.join());
  });

  it('has each tag and attribute of the table', () => {
    assert.deepEqual(
      Object.fromEntries(tags.map(({ name, attributes }) => [name, attributes.map((each) => each.name).sort()])),
      Object.fromEntries(Object.entries(TAGS).map(([name, { attributes }]) => [name, Object.keys(attributes).sort()])),
    );
  });

  it('tells an editor the values of attributes, and the events and slots', () => {
    const attribute = (tag, name) => tagNamed(tag).attributes.find((each) => each.name === name);
    assert.match(tagNamed('fact-list').description.value, /^One row for each.*`fact-change` `items`.*`empty` Shown when/s);
    assert.deepEqual(attribute('fact-list', 'live').values, [{ name: 'true' }, { name: 'false' }]);
    assert.deepEqual(attribute('fact-form', 'autosave').values, [{ name: 'blur' }]);
    assert.equal(attribute('fact-action', 'repeat').valueSet, 'v');
  });
});
