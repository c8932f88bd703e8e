import { randomBytes } from 'node:crypto';
import { link, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { decodeText } from '../../text/decode.ts';
import { invalidOption, messageOf } from '../../text/error.ts';
import type { Log } from '../service/log.ts';

/** The file is kept away from the database, so that a copy of that folder, or a dump, gives no private key away. */
function secretFile(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'factline', 'secret');
}

/** Linking a finished file into place lets processes that start together agree on one secret. */
async function createOnce(file: string, secret: string): Promise<void> {
  const draft = `${file}.${randomBytes(8).toString('hex')}`;
  await mkdir(dirname(file), { recursive: true, mode: 0o700 });
  await writeFile(draft, `${secret}\n`, { mode: 0o600, flush: true });
  try {
    await link(draft, file);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  } finally {
    await rm(draft);
  }
}

/** An empty secret is known to all, and one that is misread is not the one that the keys were stored under. */
function secretIn(file: string, bytes: Uint8Array): string {
  let secret: string;
  try {
    secret = decodeText(bytes).trim();
  } catch (error) {
    return invalidOption(`${file}: ${messageOf(error)}`);
  }
  return secret || invalidOption(`${file} is empty. Put your copy of the secret in it, or remove it to have a new one made.`);
}

/** The secret that encrypts users' private keys: `FACTLINE_SECRET`, or else a file that is made on first use. */
export async function findSecret(log: Log): Promise<string> {
  if (process.env.FACTLINE_SECRET) return process.env.FACTLINE_SECRET;
  const fresh = randomBytes(32).toString('base64url');
  let file: string;
  let bytes: Uint8Array;
  try {
    file = secretFile();
    bytes = await readFile(file).catch(() => createOnce(file, fresh).then(() => readFile(file)));
  } catch (error) {
    const message = `No secret can be kept (${messageOf(error)}), so keys made now sign nothing after a restart. Set FACTLINE_SECRET.`;
    log({ level: 'warn', event: 'no-secret', message });
    return fresh;
  }
  return secretIn(file, bytes);
}
