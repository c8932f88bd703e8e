import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { PLANTED_FAULTS } from './planted-faults.js';

const SEEDS = 60;
/** A planted fault must show within so many seeds. */
const PATIENCE = 600;

/** In a process of its own, since the test runner makes every promise dearer and claims unhandled rejections. */
function simulate(...args) {
  const command = [fileURLToPath(new URL('run.js', import.meta.url)), ...args.map(String), '--json'];
  return new Promise((resolve) =>
    execFile(process.execPath, command, (error, stdout, report) => {
      const outcomes = stdout
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line));
      resolve({ code: error?.code ?? 0, report, outcomes });
    }),
  );
}

const { code, report, outcomes } = await simulate(SEEDS);

describe('the simulation', () => {
  it(`finds every guarantee kept in ${SEEDS} seeds`, () => {
    assert.deepEqual([code, outcomes.length], [0, SEEDS], report);
  });

  it('meets every kind of fault, and every state of a fact, in them', () => {
    const met = new Set(outcomes.flatMap(({ tally }) => Object.keys(tally)));
    const kinds = [
      ...['lost message', 'late message', 'repeated request', 'bad gateway', 'offline'],
      ...['lost hint', 'lost broadcast', 'late broadcast', 'tab frozen', 'tab asleep', 'tab closed'],
      ...['tab crash', 'device crash', 'crash in a transaction', 'crash after a commit', 'aborted transaction'],
      ...['replicator crash', 'replicator crash in a transaction', 'store outage', 'restore', 'full disk'],
      ...['policy change', 'claim of replacement'],
      ...['withdrawn', 'unknown', 'markers', 'replaced', 'withheld', 'unless'].map((state) => `told ${state}`),
    ];
    assert.deepEqual(
      kinds.filter((kind) => !met.has(kind)),
      [],
    );
  });

  it('has the hostile device write, read and guess in them, under each form of the policy', () => {
    const total = (kind) => outcomes.reduce((sum, { tally }) => sum + (tally[kind] ?? 0), 0);
    for (const kind of ['hostile write', 'hostile read', 'answers compared']) assert.ok(total(kind) > SEEDS, kind);
    for (const form of ['paths', "Jinaga's language and a model", 'no model']) assert.ok(total(form) > 0, form);
  });

  it('repeats a seed step for step, whatever ran before it', async () => {
    assert.deepEqual((await simulate(3, '--from', SEEDS - 2)).outcomes, outcomes.slice(-3));
    assert.equal(new Set(outcomes.map(({ fingerprint }) => fingerprint)).size, SEEDS);
  });

  for (const [name, { what, breach, from = 1 }] of Object.entries(PLANTED_FAULTS)) {
    it(`catches ${what}`, async () => {
      const planted = await simulate(PATIENCE, '--from', from, '--plant', name, '--until', breach);
      const { seed, breaches } = planted.outcomes.at(-1) ?? assert.fail(planted.report);
      assert.equal(planted.code, 1);
      assert.ok(
        breaches.some((line) => line.startsWith(`${breach}:`)),
        planted.report,
      );
      assert.ok(planted.report.includes(`npm run simulate -- 1 --from ${seed} --plant ${name}`));
    });
  }
});
