// Finds the features of the platform that the pages' code uses, and looks up in MDN's data since when browsers have them.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { root } from './project.js';

const data = createRequire(import.meta.url)('@mdn/browser-compat-data');

const ENTRIES = ['components/index.ts', 'src/client/index.ts'];
/** TypeScript declares members on mixins and read-only variants, where MDN lists them under the class that has them. */
const OWNERS = { ParentNode: 'Element', ChildNode: 'Element', ARIAMixin: 'Element', DocumentOrShadowRoot: 'ShadowRoot' };

/** Names that are declared with `declare var` or `declare function` have no owner. */
function platformFeatures(symbol, receiver) {
  const declaration = symbol?.declarations?.find((node) => /\/typescript\/lib\/lib\./.test(node.getSourceFile().fileName));
  if (!declaration) return [];
  const { name } = symbol;
  const owner = ts.isInterfaceDeclaration(declaration.parent) && declaration.parent.name.text;
  const { api, javascript } = data;
  if (!owner) {
    const isStatic = ts.isTypeLiteralNode(declaration.parent);
    const found = isStatic
      ? api[receiver]?.[`${name}_static`]
      : (api[name] ?? api.Window[name] ?? javascript.builtins[name] ?? javascript.builtins.Intl[name]);
    return [[isStatic ? `${receiver}.${name}` : name, found]];
  }
  return [OWNERS[owner] ?? owner.replace(/^Readonly|Constructor$/g, ''), receiver].map((type) => [
    `${type}.${name}`,
    (api[type] ?? javascript.builtins[type] ?? javascript.builtins.Intl[type])?.[name],
  ]);
}

function styleFeatures(text) {
  const { properties, selectors, types, 'at-rules': rules } = data.css;
  const kinds = [
    [/([a-z-]+):\s[^;{}]+[;}]/g, (name) => properties[name]],
    [/::?([a-z-]+)/g, (name) => selectors[name]],
    [/(?<![:\w-])([a-z-]+)\(/g, (name) => types[name] ?? types.color[name]],
    [/@([a-z-]+)/g, (name) => rules[name]],
    [/^\s*(&)/gm, () => selectors.nesting],
  ];
  return kinds.flatMap(([pattern, find]) => [...text.matchAll(pattern)].map(([, name]) => [`CSS ${name}`, find(name)]));
}

function syntaxFeatures(node) {
  const { classes, regular_expressions: patterns } = data.javascript;
  if (ts.isClassStaticBlockDeclaration(node)) return [['static blocks', classes.static.initialization_blocks]];
  if (ts.isPrivateIdentifier(node)) return [['private members', classes.private_class_methods]];
  if (ts.isRegularExpressionLiteral(node))
    return /\(\?<[=!]/.test(node.text) ? [['lookbehind', patterns.lookbehind_assertion]] : [];
  const isStyle = ts.isTemplateLiteral(node) && /^\s*[a-z-]+: .*;$|\{ [a-z-]+: .* \}$|@layer/m.test(node.getText());
  return isStyle ? styleFeatures(node.getText()) : [];
}

/** The first version with the feature under its plain name, or Infinity. */
function firstVersion({ __compat: { support } }, browser) {
  const plain = [support[browser]].flat().filter((entry) => !entry.prefix && !entry.alternative_name && !entry.flags);
  return Math.min(...plain.map((entry) => parseFloat(String(entry.version_added).replace('≤', '')) || Infinity));
}

/** Each feature that is used, as `{ name, file, since(browser) }`. Browsers have MDN's names, such as `safari_ios`. */
export function usedFeatures() {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson({ ...config.compilerOptions, types: [] }, root);
  const program = ts.createProgram(
    ENTRIES.map((entry) => join(root, entry)),
    options,
  );
  const checker = program.getTypeChecker();
  const used = new Map();

  function featuresOf(node) {
    if (!ts.isIdentifier(node)) return syntaxFeatures(node);
    if (!ts.isPropertyAccessExpression(node.parent) || node.parent.name !== node)
      return platformFeatures(checker.getSymbolAtLocation(node));
    const { expression } = node.parent;
    const type = checker.getTypeAtLocation(expression).getNonNullableType().symbol?.name;
    return platformFeatures(checker.getSymbolAtLocation(node), type === '__type' ? expression.getText() : type);
  }

  function visit(node) {
    if (ts.isPartOfTypeNode(node) || ts.isImportDeclaration(node)) return;
    for (const [name, feature] of featuresOf(node)) {
      if (feature?.__compat)
        used.set(name, { name, file: node.getSourceFile().fileName, since: (browser) => firstVersion(feature, browser) });
    }
    ts.forEachChild(node, visit);
  }

  for (const file of program.getSourceFiles()) if (!file.isDeclarationFile) visit(file);
  return [...used.values()];
}
