// The two applications as Zero's docs would have them: tables, relationships and named queries, which both ends share.

import {
  boolean,
  createBuilder,
  createSchema,
  defineQueries,
  defineQuery,
  number,
  relationships,
  string,
  table,
} from '@rocicorp/zero';

const tableOf = (name, columns) =>
  table(name)
    .columns({ id: string(), ...columns })
    .primaryKey('id');
const link = (source, destSchema, target = 'id') => ({ sourceField: [source], destSchema, destField: [target] });

const person = tableOf('person', { name: string() });
const site = tableOf('site', { deleted: boolean() });
const texts = { title: string(), summary: string(), body: string() };
const post = tableOf('post', { site_id: string(), author_id: string(), ...texts, time: number(), deleted: boolean() });
const comment = tableOf('comment', { post_id: string(), author_id: string(), text: string(), deleted: boolean() });
const member = tableOf('member', { room_id: string(), person_id: string() });
const message = tableOf('message', { room_id: string(), author_id: string(), text: string(), words: number(), time: number() });

export const schema = createSchema({
  tables: [person, site, post, comment, member, message],
  relationships: [
    relationships(post, ({ one, many }) => ({
      author: one(link('author_id', person)),
      site: one(link('site_id', site)),
      comments: many(link('id', comment, 'post_id')),
    })),
    relationships(message, ({ one, many }) => ({
      author: one(link('author_id', person)),
      members: many(link('room_id', member, 'room_id')),
    })),
  ],
});

const zql = createBuilder(schema);

/** A flipped join would start from the site or the member, and not from the index on the time. */
const BY_INDEX = { flip: false };

export const queries = defineQueries({
  // It has no aggregates, so the comments are counted in the page.
  blog: defineQuery(({ args: { limit } }) =>
    zql.post
      .where('deleted', false)
      .whereExists('site', (query) => query.where('deleted', false), BY_INDEX)
      .related('author')
      .related('comments', (query) => query.where('deleted', false))
      .orderBy('time', 'desc')
      .limit(limit),
  ),
  room: defineQuery(({ args: { limit }, ctx: { userID } }) =>
    zql.message
      .where('room_id', 'main')
      .whereExists('members', (query) => query.where('person_id', userID), BY_INDEX)
      .related('author')
      .orderBy('time', 'desc')
      .limit(limit),
  ),
});
