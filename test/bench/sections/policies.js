// What the demo blog's policies cost: the same saves and first syncs, against a replicator with them and an open one.

import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MOST_CHECKED, PREFIX_LENGTH } from '../../../src/protocol/fact-state.ts';
import { scratchFolder } from '../../support/scratch.js';
import { fact, newDevice } from '../../support/replicator-calls.js';
import { atMost, figure, repeat, RUNS, timed, within } from '../measure.js';
import { demoSite } from '../network/demo-site.js';
import { freshStore, startFactline, STORES, withServers } from '../network/servers.js';
import { inBatches, pack, withSocket } from '../network/socket.js';

const POLICIES = fileURLToPath(new URL('../../../demo/blog/policies', import.meta.url));

/** The small site is saved afresh for each run, after two that warm the code up. The large one needs no warming. */
const SIZES = [
  { size: 4000, batch: 100, warmUps: 2, runs: RUNS },
  { size: 400_000, batch: 1000, warmUps: 0, runs: 1 },
];

const STEPS = { save: 'Saving', author: "The author's first sync of", reader: "A reader's first sync of" };

async function firstSync(server, device, { request, needed, withheld }) {
  const arrived = new Set();
  const time = await withSocket(server, device, (socket) => timed(() => socket.watch(request, (hash) => arrived.add(hash))));
  assert.ok(
    needed.every((hash) => arrived.has(hash)),
    'A fact of the view did not arrive.',
  );
  assert.ok(!withheld.some((hash) => arrived.has(hash)), 'A draft reached a reader.');
  return time;
}

/** The time of each step, for one new site. */
async function run(server, { size, batch }, number) {
  const [author, reader] = [await newDevice(server), await newDevice(server)];
  const { records, views } = demoSite(size, author.key, number);
  const batches = inBatches(records, batch).map(pack);
  const saveAll = async (socket) => {
    for (const packed of batches) await socket.save(packed);
  };
  return {
    save: await withSocket(server, author, (socket) => timed(() => saveAll(socket))),
    author: await firstSync(server, author, views.author),
    reader: await firstSync(server, reader, views.reader),
  };
}

async function* compare(store, workload) {
  const starting = [
    startFactline({ db: await freshStore(store), policies: POLICIES }),
    startFactline({ db: await freshStore(store) }),
  ];
  let sites = 0;
  const all = await withServers(starting, (guarded, open) =>
    repeat(workload.warmUps + workload.runs, async () => [
      await run(guarded, workload, ++sites),
      await run(open, workload, sites),
    ]),
  );
  const runs = all.slice(workload.warmUps);
  for (const [step, name] of Object.entries(STEPS)) {
    yield {
      name: `${name} ${figure(workload.size)} facts on ${store}, with the demo's policies`,
      unit: 'ms',
      samples: { Factline: runs.map(([guarded]) => guarded[step]), '--open': runs.map(([, open]) => open[step]) },
      targets: [within(2, '--open')],
    };
  }
}

const GRANTED_FACTS = 100_000;
const BOARD_MODEL = `Board(owner: Jinaga.User)
  Board.Member(board: Board, user: Jinaga.User, round: int)
  Board.Member.Ended(member: Board.Member)
  Card(board: Board, number: int)`;
const BOARD_POLICY = `allow Board by owner
  allow Board.Member by board/owner
  allow Board.Member.Ended by member/board/owner
  allow Card by board/owner
  share Card with board/Board.Member[!.Ended]/user`;

/** The longest wait of a small save, from the moment at which a grant ends until its member has checked all that they hold. */
async function endGrant(server, owner, member, board, cards, round) {
  const grant = fact('Board.Member', { board, user: member.user }, { round });
  await owner.save(grant);
  let isChecking = true;
  const waits = withSocket(server, owner, async (socket) => {
    const times = [];
    while (isChecking)
      times.push(await timed(() => socket.save(pack([fact('Card', { board }, { number: -1e6 * (round + 1) - times.length })]))));
    return times;
  });
  await owner.save(fact('Board.Member.Ended', { member: grant }));
  for (const some of inBatches(cards, MOST_CHECKED)) {
    const facts = { Card: some.map(({ hash }) => hash.slice(0, PREFIX_LENGTH)).join('') };
    const { states } = (await member.poll([{ kind: 'check', id: 1, facts }])).at(-1);
    assert.equal(Object.values(states.Card).filter(({ status }) => status === 'withdrawn').length, some.length);
  }
  isChecking = false;
  return Math.max(...(await waits));
}

async function endingGrants(store) {
  const folder = scratchFolder('board');
  writeFileSync(join(folder, 'board.model'), BOARD_MODEL);
  writeFileSync(join(folder, 'board.policy'), BOARD_POLICY);
  const samples = await withServers([startFactline({ db: await freshStore(store), policies: folder })], async (server) => {
    const [owner, member] = [await newDevice(server), await newDevice(server)];
    const board = fact('Board', { owner: owner.user });
    const cards = Array.from({ length: GRANTED_FACTS }, (_, number) => fact('Card', { board }, { number }));
    await member.save(member.user);
    await withSocket(server, owner, async (socket) => {
      for (const batch of inBatches([board, ...cards], 1000)) await socket.save(pack(batch));
    });
    let round = 0;
    return repeat(RUNS, () => endGrant(server, owner, member, board, cards, round++));
  });
  const name = `The longest wait of a save on ${store}, while a grant over ${figure(GRANTED_FACTS)} facts ends`;
  return { name, unit: 'ms', samples: { Factline: samples }, targets: [atMost(1000)] };
}

export async function* policies() {
  for (const store of STORES) yield endingGrants(store);
  for (const workload of SIZES) for (const store of STORES) yield* compare(store, workload);
}
