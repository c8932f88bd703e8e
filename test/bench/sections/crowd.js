// Thousands of live visitors of the front page on one process, while posts and comments arrive. Each is a user with a socket,
// which sends what a real page has sent. Every answer that any of them gets is checked.

import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { rowId } from '../../../src/protocol/window.ts';
import { newDevice } from '../../support/replicator-calls.js';
import { atMost, figure, repeat, timed } from '../measure.js';
import { STORES, withServers } from '../network/servers.js';
import { Socket } from '../network/socket.js';
import { recordsOf } from '../records.js';
import { withFactline } from '../windows/factline.js';
import { newWriter } from '../windows/stores.js';
import { withVisitor } from '../windows/visitor.js';
import { BLOG } from '../windows/workloads.js';

const VISITORS = 5000;
const JOINING = 50;
const POSTS = 100_000;
const WRITES = { timed: 6, inBurst: 6 };
const PATIENCE = 300_000;

/** A heap for a container of 512 MB. The limits that follow the heap are cautious, and would let only about half of the visitors in. */
const SMALL_PROCESS = {
  nodeFlags: ['--max-old-space-size=384', '--max-semi-space-size=8'],
  limits: ['connections=6000', 'memory-bytes=200MB'],
};

/** Writes posts and comments, and notes the front page after each commit: the id of each row, with its count of comments. */
class Newsroom {
  pages = new Map();
  #writer;
  #number = POSTS;
  #posts = [];
  #writes = 0;

  constructor(writer) {
    this.#writer = writer;
  }

  get latest() {
    return [...this.pages.values()].at(-1);
  }

  /** The page as of a commit, which may be somebody else's. */
  at(commit) {
    return [...this.pages].findLast(([written]) => written <= commit)[1];
  }

  async post() {
    const facts = this.#writer.factsOf(this.#number++);
    const count = (name) => facts.filter(({ type }) => type === name).length;
    const id = rowId(recordsOf(facts)[1]);
    if (!count('Blog.Post.Deleted')) this.#posts.unshift({ id, post: facts[0], comments: count('Blog.Comment') });
    await this.#save(facts);
  }

  /** A post and a comment in turns. */
  async write() {
    if (this.#writes++ % 2 === 0) return this.post();
    const row = this.#posts[2];
    const text = `Sample comment ${row.comments++}.`;
    await this.#save([{ type: 'Blog.Comment', post: row.post, author: this.#writer.user, text, createdAt: row.post.createdAt }]);
  }

  async #save(facts) {
    const rows = this.#posts.slice(0, BLOG.rows);
    const page = { rows: rows.map(({ id }) => id).join(), counts: rows.map(({ id, comments }) => `${id} ${comments}`).join() };
    const { receipt } = await this.#writer.save(facts);
    this.pages.set(receipt.commit, page);
  }
}

/** For the two windows that are checked, how to tell the request and how to read the answer. */
const PARTS = {
  rows: {
    isAskedBy: ({ lists, value }) => lists.length === 1 && lists[0].limit && !value,
    read: (results) => results[''].rows.slice(0, BLOG.rows).join(),
  },
  counts: {
    isAskedBy: ({ value }) => JSON.stringify(value ?? '').includes('"count"'),
    read: (results) =>
      Object.entries(results)
        .filter(([id]) => id)
        .slice(0, BLOG.rows)
        .map(([id, { totals }]) => `${id} ${totals[0]}`)
        .join(),
  },
};

class Crowd {
  /** Each different answer, as its part, commit and text, with how often it came. */
  answers = new Map();
  #visitors = [];

  async add(server, requests) {
    const visitor = { socket: await Socket.open(server, await newDevice(server)), shown: {}, held: new Set() };
    this.#visitors.push(visitor);
    const follow = (request) => {
      const part = Object.keys(PARTS).find((name) => request.window && PARTS[name].isAskedBy(request.window));
      return visitor.socket.replay(request, (frame) => this.#take(visitor, part, frame));
    };
    await Promise.all(requests.map(follow));
  }

  async shows({ rows, counts }) {
    const deadline = performance.now() + PATIENCE;
    const isBehind = ({ shown }) => shown.rows !== rows || shown.counts !== counts;
    while (this.#visitors.some(isBehind)) {
      assert.ok(performance.now() < deadline, `${this.#visitors.filter(isBehind).length} visitors never got the newest page.`);
      await sleep(10);
    }
    const lacksRow = ({ held }) => rows.split(',').some((id) => !held.has(id));
    assert.ok(!this.#visitors.some(lacksRow), 'A visitor was told of a row, and not sent its fact.');
  }

  close() {
    for (const { socket } of this.#visitors) socket.close();
  }

  #take({ shown, held }, part, { facts = [], window, at }) {
    for (const [type, hash, fields] of facts) if (fields && type === 'Blog.Post.Published') held.add(rowId({ hash }));
    if (!part || !window) return;
    const key = JSON.stringify([part, at.commit, (shown[part] = PARTS[part].read(window.results))]);
    this.answers.set(key, (this.answers.get(key) ?? 0) + 1);
  }
}

async function measure(store, server, writersServer, requests) {
  const newsroom = new Newsroom(await newWriter(writersServer, BLOG, 0));
  await repeat(2 * BLOG.rows, () => newsroom.post());
  // Another process learns of those commits a moment later.
  await sleep(1000);
  const crowd = new Crowd();
  try {
    await repeat(VISITORS / JOINING, () => Promise.all(Array.from({ length: JOINING }, () => crowd.add(server, requests))));
    const before = await server.usage();
    const delays = await repeat(WRITES.timed, () => timed(() => newsroom.write().then(() => crowd.shows(newsroom.latest))));
    const after = await server.usage();
    const cpu = (after.userCPUTime + after.systemCPUTime - before.userCPUTime - before.systemCPUTime) / 1000 / WRITES.timed;
    await repeat(WRITES.inBurst, () => newsroom.write());
    await crowd.shows(newsroom.latest);
    const counts = { right: 0, wrong: 0 };
    for (const [key, times] of crowd.answers) {
      const [part, commit, text] = JSON.parse(key);
      counts[newsroom.at(commit)[part] === text ? 'right' : 'wrong'] += times;
    }
    const peak = ((await server.usage()).maxRSS * 1024) / 1e6;
    return [
      {
        name: `Peak memory with ${figure(VISITORS)} visitors on ${store}`,
        unit: 'MB',
        samples: { Factline: [peak] },
        targets: [atMost(512)],
      },
      {
        name: 'Wrong answers',
        unit: 'answers',
        samples: { Factline: [counts.wrong], right: [counts.right] },
        targets: [atMost(0)],
      },
      { name: 'A post or a comment to all of them', unit: 'ms', samples: { Factline: delays, CPU: [cpu] } },
    ];
  } finally {
    crowd.close();
  }
}

export async function* crowd(site, browser) {
  for (const store of STORES) {
    const use = async (blog) => {
      const requests = await withVisitor(browser, blog, (visitor) => visitor.open().then(() => visitor.requests));
      // On PostgreSQL the writes arrive through another process.
      const others = store === 'PostgreSQL' ? [blog.startAnother()] : [];
      return withServers(others, (other = blog.server) => measure(store, blog.server, other, requests));
    };
    yield* await withFactline(site, store, BLOG, POSTS, use, SMALL_PROCESS);
  }
}
