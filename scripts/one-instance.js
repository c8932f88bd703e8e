// A browser runs a module once for each address. If the chunks imported `./factline.js`, a page that loads
// `factline.js?v=2` or a renamed file would get a second instance, whose classes and queues are not the first's.
// So the first instance of a build leaves its exports in a global, where the chunks and later instances take them.
import { createHash } from 'node:crypto';

/** The replacement stays on the statement's one line, so the source maps hold. */
const replace = (code, { start, end }, text) => ({ code: code.slice(0, start) + text + code.slice(end), map: null });

/** The names that a module exports, also through `export *`. */
async function exportsOf(context, id) {
  const names = [];
  for (const [source, bindings] of Object.entries(context.getModuleInfo(id).exportedBindings)) {
    if (bindings.includes('*')) names.push(...(await exportsOf(context, (await context.resolve(source, id)).id)));
  }
  return [...names, ...context.getModuleInfo(id).exports.filter((name) => name !== '*')];
}

/** The variables of a script that can change. esbuild also declares some classes with `let`. */
const variablesOf = (statements) =>
  statements
    .filter(({ type, kind }) => type === 'VariableDeclaration' && kind === 'let')
    .flatMap(({ declarations }) => declarations.filter(({ init }) => init?.type !== 'ClassExpression').map(({ id }) => id.name));

export function oneInstance() {
  let shared;
  return {
    name: 'one-instance',
    renderStart() {
      const sources = [...this.getModuleIds()].map((id) => this.getModuleInfo(id).code).sort();
      const build = createHash('sha256').update(sources.join()).digest('hex').slice(0, 8);
      shared = `globalThis[Symbol.for('factline.${build}')]`;
    },
    async renderChunk(code, { isEntry, facadeModuleId }, { entryFileNames }) {
      const { body } = this.parse(code);
      if (!isEntry) {
        const statement = body.find(({ source }) => source?.value === `./${entryFileNames}`);
        if (statement && statement.type !== 'ImportDeclaration') this.error('A chunk exports again what factline.js holds.');
        const taken = statement?.specifiers.map(({ imported, local }) => `${imported.name}: ${local.name}`);
        return statement && replace(code, statement, taken.length > 0 ? `const { ${taken} } = ${shared};` : '');
      }
      const statement = body.find(({ type }) => type === 'ExportNamedDeclaration');
      // The global holds values, so a chunk would never see a variable change.
      const variables = variablesOf(body);
      const changing = statement.specifiers.find(({ local }) => variables.includes(local.name));
      if (changing) this.error(`A chunk imports the variable "${changing.local.name}". Export a function that reads it.`);
      const names = await exportsOf(this, facadeModuleId);
      const given = statement.specifiers.map(({ exported, local }) => `${exported.name}: ${local.name}`);
      const taken = names.map((name) => `${name}: shared$${name}`);
      const exported = names.map((name) => `shared$${name} as ${name}`);
      return replace(code, statement, `const { ${taken} } = ${shared} ??= { ${given} }; export { ${exported} };`);
    },
  };
}
