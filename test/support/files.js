// Private albums with files, and ways to look at where their bytes are.

import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';

/** An album is read and written by its owner and its members. Anyone may leave a report, which only the owner reads. */
export const ALBUMS = {
  model: `
    Album(owner: Jinaga.User, name: string)
    Member(album: Album, user: Jinaga.User)
    Member.Ended(member: Member)
    Attachment(album: Album, file: file, note: string?)
    Attachment.Purged(attachment: Attachment)
    Report(album: Album, file: file)
    Album.Cover(album: Album, title: string, picture: file(..1MB, 'image/*')?, prior: Album.Cover[])`,
  policy: `
    allow Album by owner
    allow Member by album/owner
    allow Member.Ended by member/album/owner
    allow Attachment by album/owner
    allow Attachment by album/Member[!.Ended]/user
    allow Attachment.Purged by attachment/album/owner
    allow Album.Cover by album/owner
    allow Album.Cover by album/Member[!.Ended]/user
    allow Report by everyone
    share Album { Attachment, Report, .Cover } with owner
    share Album { Attachment, .Cover } with Member[!.Ended]/user
    purge Attachment when .Purged`,
};

export const ATTACHED = '(a: Album) { x: Attachment [ x->album: Album = a ] } => x.file';

export const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

export const digestOf = async (blob) => sha256(new Uint8Array(await blob.arrayBuffer()));

/** Bytes that differ from piece to piece, and from seed to seed. */
export const bytesOf = (size, seed = 'seed') => createHash('shake128', { outputLength: size }).update(seed).digest();

export const fileOf = (size, seed = 'seed', type = 'application/pdf') => new File([bytesOf(size, seed)], `${seed}.pdf`, { type });

export const keyOf = (value) => value.split(':').slice(1, 3).join('-');

export const piecesIn = (folder) =>
  existsSync(folder) ? readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.piece')) : [];

/** How many pieces of files a client has stored. */
export const piecesOn = async ({ device }) =>
  (await device.store.run({ work: (transaction) => transaction.list('pieces') })).length;

/** Makes an album of the client's user, with the users of the other clients as its members. */
export async function albumOf(owner, ...others) {
  const album = await owner.fact({ type: 'Album', owner: (await owner.login()).userFact, name: crypto.randomUUID() });
  const users = await Promise.all(others.map(async (other) => (await other.login()).userFact));
  const members = await owner.facts(users.map((user) => ({ type: 'Member', album, user })));
  await owner.synced();
  return { album, members };
}
