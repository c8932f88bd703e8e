// Lists the public API, a line for each name.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { elementManifest } from '../../scripts/element-data.js';
import { root } from '../../scripts/project.js';
import { runCommand, startReplicator } from '../support/replicator.js';
import { ROUTES } from '../../src/replicator/service/router.ts';

export const REPORT = join(root, 'test/promises/public-api.txt');

/** What the platform or Lit calls, and users do not. */
const HOOKS = /Callback$|^handleEvent$|^host[A-Z]|^[#_]/;

/** What the typed builders hand to one another. */
const PLUMBING = /^(BuiltSpecification|SpecificationFor|Steps) member (phantom|tree|rowsFor|type|label|matches|projection)$/;

export const reported = () => readFileSync(REPORT, 'utf8').split(/\r?\n/).filter(Boolean);

/** The source file of each entry of the package. */
function entries() {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.default?.startsWith('./dist/lib/'))
    .map(([name, target]) => [`factline${name.slice(1)}`, join(root, target.default.replace(/^.*lib\/(.*)js$/, '$1ts'))]);
}

function isPublic({ name, declarations = [] }) {
  const isHidden = (node) =>
    node.getSourceFile().fileName.includes('/node_modules/') ||
    ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier ||
    ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal');
  return !HOOKS.test(name) && declarations.length > 0 && !declarations.some(isHidden);
}

/** Exports, the members of classes and interfaces, and the values of unions such as `ErrorCode`. */
function* scriptNames(tags) {
  const options = { noEmit: true, allowImportingTsExtensions: true, noLib: true, types: [], module: 'nodenext' };
  const files = entries();
  const program = ts.createProgram(
    files.map(([, file]) => file),
    ts.convertCompilerOptionsFromJson(options).options,
  );
  const checker = program.getTypeChecker();
  for (const [entry, file] of files) {
    for (const exported of checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))) {
      const { name, flags } = exported;
      const symbol = flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      yield `${entry} export ${name}`;
      if (type.isClassOrInterface()) {
        const owner = tags.has(name) ? `<${tags.get(name)}> property` : `${name} member`;
        for (const member of type.getProperties().filter(isPublic)) yield `${owner} ${member.name}`;
      } else if (type.isUnion()) {
        for (const part of type.types) if (part.isStringLiteral()) yield `${name} value ${part.value}`;
      }
    }
  }
}

function* markupNames(elements) {
  for (const { tagName, attributes, events, slots } of elements) {
    yield `factline tag ${tagName}`;
    for (const [kind, list = []] of Object.entries({ attribute: attributes, event: events, slot: slots }))
      for (const { name } of list) if (name) yield `<${tagName}> ${kind} ${name}`;
  }
}

async function commandNames() {
  const { stdout } = await runCommand(['--help']);
  const commands = [...stdout.matchAll(/^factline (\w+)/gm)].map(([, command]) => command);
  const namesOf = async (command) => {
    const help = await runCommand([command, '--help']);
    const flags = [...help.stdout.matchAll(/^ +(--[\w-]+)/gm)].map(([, flag]) => `factline-${command} flag ${flag}`);
    return [`factline command ${command}`, ...flags];
  };
  return (await Promise.all(commands.map(namesOf))).flat();
}

async function routeNames() {
  const { url, close } = await startReplicator();
  const namesOf = async (route) => {
    const { headers } = await fetch(url + route.replace('<id>', 'id'), { method: 'OPTIONS' });
    const methods = headers.get('Allow').split(', ');
    return methods.filter((method) => method !== 'OPTIONS').map((method) => `${method} route ${route}`);
  };
  return (await Promise.all(ROUTES.map(namesOf)).finally(close)).flat();
}

/** Each line is an owner, a kind and a name. */
export async function publicApi() {
  const served = await Promise.all([commandNames(), routeNames()]);
  const elements = elementManifest()
    .modules.flatMap(({ declarations }) => declarations)
    .filter(({ tagName }) => tagName);
  const tags = new Map(elements.map(({ name, tagName }) => [name, tagName]));
  const lines = new Set([...scriptNames(tags), ...markupNames(elements), ...served.flat()]);
  return [...lines].filter((line) => !PLUMBING.test(line)).sort();
}
