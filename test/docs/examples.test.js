import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { readJson, root } from '../../scripts/project.js';
import { readExport } from '../../src/fact/export-reader.ts';
import { createModel, parseModel } from '../../src/model/model.ts';
import { parsePolicy } from '../../src/policy/parse.ts';
import { parseSpecification } from '../../src/specification/parse.ts';
import { buildPackage } from '../support/bundle.js';
import { run, runTool } from '../support/run.js';
import { scratchFolder } from '../support/scratch.js';
import { runFragment } from './fragments.js';
import { BROWSER_KINDS, EXAMPLES, UNCHECKED_KINDS } from './kinds.js';
import { MODEL } from './sample.js';

await buildPackage();
const { bin, scripts } = readJson(join(root, 'package.json'));

function project() {
  const cwd = scratchFolder('example');
  for (const folder of ['node_modules', 'policies']) mkdirSync(join(cwd, folder));
  symlinkSync(root, join(cwd, 'node_modules/factline'), 'junction');
  writeFileSync(join(cwd, 'policies/no-security-policies'), '');
  return cwd;
}

/** A comment after `console.log` is what it must print. A server gets a free port, and is ended once it has started. */
async function runProgram({ language, code }) {
  const cwd = project();
  const file = `example.m${language}`;
  writeFileSync(join(cwd, file), `${code.replaceAll('8080', '0')}\nprocess.exit();`);
  if (language === 'ts') {
    const settings = ['--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];
    await runTool('tsc', [...settings, '--typeRoots', join(root, 'node_modules/@types'), file], { cwd });
  }
  const printed = await run(process.execPath, ['example.mjs'], { cwd, env: { FACTLINE_SECRET: 'for tests alone' } });
  for (const [, expected] of code.matchAll(/^console\.log\(.*\); \/\/ (.*)$/gm)) assert.ok(printed.includes(expected), printed);
}

const helps = new Map();

function helpFor(command) {
  if (!helps.has(command)) helps.set(command, run(process.execPath, [join(root, bin.factline), command, '--help']));
  return helps.get(command);
}

/** They name other people's hosts and files, so they are not run. The commands, flags and scripts must exist. */
async function checkCommands({ code }) {
  await run('sh', ['-n', '-c', code]);
  const lines = code.replaceAll('\\\n', ' ');
  for (const [, command, rest] of lines.matchAll(/(?:^|[|&] |npx |\S*=\S+ +)factline ([a-z]+)([^|#\n]*)/gm)) {
    const known = (await helpFor(command)).match(/--[a-z-]+/g);
    for (const flag of rest.match(/(?<= )--[a-z-]+/g) ?? []) assert.ok(known.includes(flag), `No ${flag} in ${command}.`);
  }
  for (const [, script] of lines.matchAll(/\bnpm run ([\w:-]+)/g)) assert.ok(script in scripts, `No script ${script}.`);
}

function checkExcerpt({ mark, code }) {
  const unindented = (text) => text.replace(/^ +/gm, '');
  const source = readFileSync(join(root, mark.slice('from '.length)), 'utf8');
  assert.ok(unindented(source).includes(unindented(code)), 'The file no longer has these lines.');
}

const readFacts = ({ code }) => assert.ok([...readExport(code)].length > 0);

const CHECKS = {
  script: runProgram,
  'script, fragment': runFragment,
  excerpt: checkExcerpt,
  sh: checkCommands,
  json: ({ code }) => JSON.parse(code),
  model: ({ code }) => createModel(code),
  'model, fragment': ({ code }) => parseModel(code),
  policy: ({ code }) =>
    parsePolicy([
      { name: 'sample.model', text: MODEL },
      { name: 'example.policy', text: code },
    ]),
  specification: ({ code }) => parseSpecification(code),
  declarations: readFacts,
  graph: readFacts,
};

describe("the manual's examples", () => {
  it('all have a language and a mark that say how to check them', () => {
    const known = [...Object.keys(CHECKS), ...BROWSER_KINDS, ...UNCHECKED_KINDS, 'elsewhere'];
    const unknown = EXAMPLES.filter(({ kind }) => !known.includes(kind)).map(({ place, kind }) => `${place}: "${kind}"`);
    assert.deepEqual(unknown, [], `See "Examples in the docs" in docs/contributing.md for:\n${unknown.join('\n')}`);
  });

  for (const example of EXAMPLES.filter(({ kind }) => kind in CHECKS)) {
    it(`${example.place} (${example.kind})`, async (test) => void (await CHECKS[example.kind](example, test)));
  }
});
