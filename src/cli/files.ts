import { open, rename, rm, stat } from 'node:fs/promises';

export async function isSameFile(left: string, right: string): Promise<boolean> {
  const [one, other] = await Promise.all([left, right].map((file) => stat(file).catch(() => undefined)));
  return one !== undefined && one.dev === other?.dev && one.ino === other.ino;
}

/** `fill` writes to an empty draft that only this user can read. An earlier file stays until the new one is whole and on disk. */
export async function replaceFile(file: string, fill: (draft: string) => Promise<void>): Promise<void> {
  const draft = `${file}.${process.pid}.part`;
  const handle = await open(draft, 'w', 0o600);
  try {
    await fill(draft)
      .then(() => handle.sync())
      .finally(() => handle.close());
    await rename(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
}
