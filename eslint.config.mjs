import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import lit from 'eslint-plugin-lit';
import wc from 'eslint-plugin-wc';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { entryFiles } from './scripts/lint/entry-files.js';
import { importDirection } from './scripts/lint/import-direction.js';
import { noCircles } from './scripts/lint/no-circles.js';
import { uniqueTypeNames } from './scripts/lint/unique-type-names.js';

const without = (names, ...others) => Object.keys(names).filter((name) => !others.some((other) => name in other));
const restricted = (names, message) => names.map((name) => ({ name, message }));

// What a page has and a worker lacks is the DOM.
const dom = restricted(
  without(globals.browser, globals.worker, globals.node),
  'Only components/ and src/testing/ touch the DOM.',
);
const browser = restricted(
  [...without(globals.browser, globals.nodeBuiltin), 'navigator', 'localStorage', 'sessionStorage'],
  'The replicator uses nothing of the browser.',
);
const node = restricted(without(globals.node, globals.browser), 'Browsers load this file, and they lack it.');
const forbidGlobals = (...lists) => ({ 'no-restricted-globals': ['error', { globals: lists.flat(), checkGlobalObject: true }] });

const ownRules = {
  'import-direction': importDirection,
  'entry-files': entryFiles,
  'no-circles': noCircles,
  'unique-type-names': uniqueTypeNames,
};
const ownRulesOn = Object.fromEntries(Object.keys(ownRules).map((name) => [`factline/${name}`, 'error']));

export default defineConfig(
  globalIgnores(['**/dist/', '.dist-*/', '.factline/']),
  js.configs.recommended,
  {
    languageOptions: { globals: globals.builtin },
    linterOptions: { reportUnusedDisableDirectives: 'error' },
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      'no-eval': 'error',
      'no-implied-eval': 'error',
      'no-new-func': 'error',
      'no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
      'no-var': 'error',
      'prefer-const': ['error', { destructuring: 'all', ignoreReadBeforeAssign: true }],
    },
  },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.recommended],
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] },
  },
  { files: ['**/*.jsx'], languageOptions: { parserOptions: { ecmaFeatures: { jsx: true } } } },

  {
    files: ['src/**/*.ts', 'components/**/*.ts'],
    languageOptions: { globals: { globalThis: 'readonly', self: 'readonly' } },
    plugins: { factline: { rules: ownRules } },
    rules: { ...ownRulesOn, ...forbidGlobals(dom, node) },
  },
  { files: ['components/**/*.ts', 'src/testing/**/*.ts'], rules: forbidGlobals(node) },
  { files: ['src/{replicator,check,cli}/**/*.ts'], rules: forbidGlobals(browser) },
  { files: ['src/replicator/{core,memory,service}/**/*.ts'], rules: forbidGlobals(browser, node) },
  { files: ['components/**/*.ts', 'demo/**/*.ts'], extends: [lit.configs['flat/recommended'], wc.configs['flat/recommended']] },

  { files: ['*.mjs', 'scripts/**', 'demo/**/*.config.*'], languageOptions: { globals: globals.nodeBuiltin } },
  {
    files: ['scripts/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(\\.\\./)+test/', message: 'Tests use scripts, and scripts use no tests.' }] },
      ],
    },
  },
  { files: ['demo/**'], languageOptions: { globals: { ...globals.browser, ...globals.serviceworker } } },
  // Node tests hand functions to pages, and fixtures serve both kinds of test.
  { files: ['test/**'], languageOptions: { globals: { ...globals.nodeBuiltin, ...globals.browser, gc: 'readonly' } } },
  { files: ['test/**'], ignores: ['test/**/*.test.js'], languageOptions: { globals: globals.mocha } },
);
