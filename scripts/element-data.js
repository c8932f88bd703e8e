import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { create, ts } from '@custom-elements-manifest/analyzer';
import { litPlugin } from '@custom-elements-manifest/analyzer/src/features/framework-plugins/lit/lit.js';
import { tsImport } from 'tsx/esm/api';
import { filesUnder, root } from './project.js';

const { TAGS } = await tsImport('../src/markup/tags.ts', import.meta.url);
const { DESCRIPTIONS } = await tsImport('../src/markup/descriptions.ts', import.meta.url);

const elementSources = () =>
  filesUnder('components')
    .filter((file) => file.endsWith('.ts'))
    .map((file) => [file, readFileSync(join(root, file), 'utf8')]);

const isPublic = ({ name, privacy = 'public' }) => privacy === 'public' && !name.startsWith('#');

/** Points the manifest at the published modules, and leaves out what a user cannot reach. */
function published(key, value) {
  if (key === 'members') return value.filter(isPublic);
  if ((key !== 'path' && key !== 'module') || typeof value !== 'string') return value;
  return value.replace(/^\/?((?:components|src)\/.*)\.ts$/, 'dist/lib/$1.js');
}

function typeText({ words, isFlag, isNumber }) {
  if (!words) return isFlag ? 'boolean' : isNumber ? 'number' : 'string';
  return [...(isFlag && !words.includes('true') ? [''] : []), ...words].map((word) => `'${word}'`).join(' | ');
}

const listed = (descriptions = {}) => Object.entries(descriptions).map(([name, description]) => ({ name, description }));

/** What src/markup says of a tag, in the manifest's terms. */
function tagData(tagName) {
  const { summary, attributes, slots, events } = DESCRIPTIONS[tagName];
  return {
    tagName,
    customElement: true,
    description: summary,
    attributes: listed(attributes).map((each) => ({ ...each, type: { text: typeText(TAGS[tagName].attributes[each.name]) } })),
    slots: listed(slots),
    events: listed(events),
  };
}

/** The custom elements manifest. Tags come from src/markup, and their properties from the classes named after them. */
export function elementManifest() {
  const modules = elementSources().map(([file, text]) => ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true));
  const manifest = JSON.parse(JSON.stringify(create({ modules, plugins: litPlugin() }), published));
  const declarations = manifest.modules.flatMap((module) => module.declarations);
  for (const tag of Object.keys(TAGS)) {
    const className = tag.replace(/(?:^|-)(.)/g, (_, letter) => letter.toUpperCase());
    const declaration = declarations.find(({ name }) => name === className);
    if (!declaration) throw new Error(`components/ exports no class ${className} for <${tag}>.`);
    Object.assign(declaration, tagData(tag));
  }
  return manifest;
}

function section(title, entries = []) {
  const lines = entries.map(({ name, description = '' }) => `- ${name ? `\`${name}\`` : '(default)'} ${description}`);
  return lines.length ? `**${title}**\n\n${lines.join('\n')}` : '';
}

function attributeData({ name, description, type }) {
  const values = [...(type?.text ?? '').matchAll(/'(\w+)'/g)].map(([, value]) => ({ name: value }));
  // "v" is the editor's name for an attribute that takes no value.
  return { name, description, ...(type?.text === 'boolean' && { valueSet: 'v' }), ...(values.length && { values }) };
}

/** What VS Code's `html.customData` setting reads, to complete and explain the tags. */
export function editorData(manifest) {
  const tags = manifest.modules
    .flatMap(({ declarations }) => declarations)
    .filter(({ tagName }) => tagName)
    .map(({ tagName, description, attributes = [], events, slots }) => ({
      name: tagName,
      description: {
        kind: 'markdown',
        value: [description, section('Events', events), section('Slots', slots)].filter(Boolean).join('\n\n'),
      },
      attributes: attributes.map(attributeData),
    }));
  return { version: 1.1, tags };
}
