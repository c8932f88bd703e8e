import { readFileSync } from 'node:fs';
import { EXPORT_FORMATS } from '../../src/fact/export-writer.ts';
import { createRecord } from '../../src/fact/hash.ts';
import { referenceTo } from '../../src/fact/record.ts';
import { writeExport } from '../support/whole-texts.js';

export const hashVectors = JSON.parse(readFileSync(new URL('../vectors/hashes.json', import.meta.url), 'utf8')).cases;

export const site = createRecord('Blog.Site', { domain: 'café.test', note: 'a "quoted" } ] \\' }, {});
export const post = createRecord('Blog.Post', { stars: -1.5, draft: true }, { site: referenceTo(site) });
const first = createRecord('Blog.Post.Title', { value: 'One 🌱' }, { post: referenceTo(post), prior: [] });
const second = createRecord('Blog.Post.Title', { value: 'Two\n' }, { post: referenceTo(post), prior: [referenceTo(first)] });

/** Flat records, predecessors first. */
export const blog = [site, post, first, second];

const signatures = [
  { publicKey: 'one\r\n', signature: 'c2ln' },
  { publicKey: 'two', signature: 'bmVk' },
];
export const signedBlog = blog.map((record, index) => (index % 2 ? { ...record, signatures } : record));

export const DECLARATIONS = String.raw`
  let site: Blog.Site = #${site.hash}
  let same: Blog.Site = site
  let post: Blog.Post = { site, other: same, at: "caf\u00e9 \"}\\", stars: -1.5, draft: false }
  let title: Blog.Post.Title = {post,prior:[]}
  let next: Blog.Post.Title = { post: post, prior: [ title, title ] }
`;

export const EXPORT_TEXTS = {
  ...Object.fromEntries(EXPORT_FORMATS.map((format) => [format, writeExport(blog, format)])),
  'indented JSON': JSON.stringify(blog, null, 2),
  'an object with facts': JSON.stringify({ version: 1, facts: blog, more: { a: ']' } }, null, 2),
  'an object with facts last': JSON.stringify({ about: {}, facts: blog }),
  'a record on each line': blog.map((record) => `${JSON.stringify(record)}\n`).join(''),
};

export function* inPieces(bytes, size) {
  for (let start = 0; start < bytes.length; start += size) yield bytes.subarray(start, start + size);
}
