import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { recipesIn } from '../support/recipes.js';
import { checkFiles } from './project.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

for (const [name, { model, policy, html }] of Object.entries(recipesIn(read('docs/recipes.md')))) {
  test(`the recipe "${name}" passes the check in the site that init writes`, async () => {
    const page = read('starter/public/index.html').replace(/(?<=<main>)[^]*(?=<\/main>)/, () => html);
    const { code, problems } = await checkFiles({
      'public/index.html': page,
      'public/notes.model': model,
      'notes.policy': policy,
    });
    assert.deepEqual([problems, code], [[], 0]);
  });
}
