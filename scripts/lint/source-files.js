// What the rules that compare files need to know about the files that are not being linted.
import { readFileSync, statSync } from 'node:fs';
import { join, posix, relative, sep } from 'node:path';
import ts from 'typescript';
import { filesUnder, root } from '../project.js';

export const inProject = (file) => relative(root, file).split(sep).join('/');

export const resolveImport = (file, name) => posix.join(posix.dirname(file), name);

export const sourceFiles = () => ['src', 'components'].flatMap(filesUnder).filter((file) => file.endsWith('.ts'));

const isType = (node) =>
  ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node) || ts.isClassDeclaration(node) || ts.isEnumDeclaration(node);

function summarize(file) {
  const text = readFileSync(join(root, file), 'utf8');
  const imported = ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName);
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  return {
    imports: imported.filter((name) => name.startsWith('.')).map((name) => resolveImport(file, name)),
    types: statements
      .filter((node) => isType(node) && node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword))
      .map(({ name }) => name?.text),
  };
}

const summaries = new Map();

/** The files that a file imports and the types that it exports. An editor lints for hours, so a change is noticed. */
export function summaryOf(file) {
  const time = statSync(join(root, file), { throwIfNoEntry: false })?.mtimeMs;
  if (!time) return { imports: [], types: [] };
  if (summaries.get(file)?.time !== time) summaries.set(file, { time, ...summarize(file) });
  return summaries.get(file);
}

/** Listeners for a rule that judges each import: static, dynamic, re-exports and types. A computed name is `undefined`. */
export const checkImports = (context, problemWith) => ({
  'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration[source], TSImportType'(node) {
    const { source } = node;
    const name = source.expressions?.length === 0 ? source.quasis[0].value.cooked : source.value;
    const message = problemWith(typeof name === 'string' ? name : undefined);
    if (message) context.report({ node, message });
  },
});
