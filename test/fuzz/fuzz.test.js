import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { FactlineError } from '../../src/text/error.ts';
import { fuzz } from './fuzz.js';
import { TARGETS } from './targets.js';

const SEED = 1;
const INPUTS = 300;

describe('changed input gives a result or a FactlineError', () => {
  for (const [name, target] of TARGETS) {
    it(name, async () => {
      const { accepted, refused } = await fuzz(target, SEED, (count) => count < (target.inputsInTests ?? INPUTS));
      // Otherwise the samples or the changes miss the parser.
      assert.ok(accepted > 0 && refused > 0, `${accepted} were accepted, and ${refused} refused`);
    });
  }
});

it('a fuzzer fails on any other error, and tells the seed and the input', async () => {
  const read = (text) => {
    if (!text.startsWith('a')) throw new FactlineError('invalid-model', 'Start with a.');
    return /\((.*)\)/.exec(text)[1];
  };
  await assert.rejects(
    fuzz({ samples: ['a(b)'], read }, 7, (count) => count < INPUTS),
    /Input \d+ of seed 7 failed: "a/,
  );
});
