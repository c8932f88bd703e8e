// The two applications whose windows are measured. Each is a list of numbered items, oldest first, that twenty people
// have written. It says what an item is as facts, and what its row must show.

import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DEMO_BLOG } from '../folders.js';

export const PEOPLE = 20;

/** People take turns in runs of so many items, since each write has one writer. */
export const RUN_LENGTH = 250;

const START = Date.UTC(2026, 0, 1);
const timeOf = (number) => new Date(START + number * 60_000).toISOString();

export const personOf = (number) => Math.floor(number / RUN_LENGTH) % PEOPLE;
export const nameOf = (person) => `Sample writer ${person}`;
const named = (user, person) => [user, { type: 'Jinaga.User.Name', user, value: nameOf(person), prior: [] }];

/** The word that is searched for. It is in every hundredth post. */
export const RARE_WORD = 'heron';

/** The demo blog, with its own model and policies. A post has a body of 2 kB and up to two comments. Every tenth is deleted. */
export const BLOG = {
  name: 'blog',
  policies: join(DEMO_BLOG, 'policies'),
  rows: 5,
  cellSelectors: ['h2', '.summary', '.person', '.byline > span'],

  item: (number) => ({
    title: `Post ${number}`,
    summary: `A sample post about a ${number % 100 === 37 ? RARE_WORD : 'sparrow'}.`,
    body: Array.from({ length: 50 }, (_, line) => `Line ${line} of the sample text of post ${number}.`).join('\n'),
    time: timeOf(number),
    comments: Array.from({ length: number % 3 }, (_, index) => `Sample comment ${index} on post ${number}.`),
    isDeleted: number % 10 === 0,
  }),

  /** What a person writes before any item. The last is the fact that their items belong to. */
  firstFacts(user, person) {
    const directory = { type: 'Blog.Directory', name: 'main' };
    return [...named(user, person), directory, { type: 'Blog.Site', directory, creator: user, id: crypto.randomUUID() }];
  },

  facts(site, author, number) {
    const { title, summary, body, time, comments, isDeleted } = this.item(number);
    const post = { type: 'Blog.Post', site, author, createdAt: time };
    return [
      post,
      { type: 'Blog.Post.Published', post, title, summary, body, publishedAt: time, prior: [] },
      ...comments.map((text) => ({ type: 'Blog.Comment', post, author, text, createdAt: time })),
      ...(isDeleted ? [{ type: 'Blog.Post.Deleted', post, deletedAt: time }] : []),
    ];
  },

  /** The texts of a row's cells. A deleted post has no row. */
  cells(number) {
    const { title, summary, comments, isDeleted } = this.item(number);
    const count = `${comments.length} ${comments.length === 1 ? 'comment' : 'comments'}`;
    return isDeleted ? undefined : [title, summary, nameOf(personOf(number)), count];
  },
};

/** A room that only its members may read. */
export const ROOM = {
  name: 'room',
  policies: fileURLToPath(new URL('room', import.meta.url)),
  rows: 50,
  cellSelectors: ['b', 'p'],

  item: (number) => ({
    text: `This is sample message ${number}, which is about as long as most.`,
    words: 1 + (number % 20),
    time: timeOf(number),
  }),

  firstFacts(user, person) {
    const room = { type: 'Chat.Room', name: 'main' };
    return [...named(user, person), room, { type: 'Chat.Member', room, user }];
  },

  facts({ room }, author, number) {
    const { text, words, time } = this.item(number);
    return [{ type: 'Chat.Message', room, author, text, words, sentAt: time }];
  },

  cells(number) {
    return [nameOf(personOf(number)), this.item(number).text];
  },
};

/** The newest rows of so many items, each as the texts of its cells. */
export function newestRows(workload, items, count, test = () => true) {
  const rows = [];
  for (let number = items - 1; number >= 0 && rows.length < count; number--) {
    const cells = workload.cells(number);
    if (cells && test(cells)) rows.push(cells);
  }
  return rows;
}
