// Gives `sslmode`, `sslrootcert` and their relatives the meanings that they have for psql. The driver has its own.

import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { invalidOption, messageOf, quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full'];
/** Where Debian, Red Hat, SUSE, and Alpine and macOS keep the authorities that they trust. */
const SYSTEM_ROOTS = [
  '/etc/ssl/certs/ca-certificates.crt',
  '/etc/pki/tls/certs/ca-bundle.crt',
  '/etc/ssl/ca-bundle.pem',
  '/etc/ssl/cert.pem',
];
const NOT_ALLOWED = '28000';

function readFile(setting: string, file: string | undefined): string | undefined {
  try {
    return file === undefined ? undefined : readFileSync(file, 'utf8');
  } catch (error) {
    return invalidOption(`The file that ${setting} names cannot be read (${messageOf(error)}). Check its path.`);
  }
}

/** The ways to connect that the address allows, in the order in which psql tries them. */
function waysToConnect(url: string): pg.ClientConfig[] {
  const [, base, query] = /^([^?]*)\??(.*)$/s.exec(url)!;
  const pairs = query.split('&');
  const given = new URLSearchParams(query.replaceAll('+', '%2B'));
  const connectionString = `${base}?${pairs.filter((pair) => !pair.startsWith('ssl')).join('&')}`;
  const setting = (name: string): string | undefined =>
    given.getAll(name).at(-1) || process.env[`PG${name.toUpperCase()}`] || undefined;
  const fileOf = (name: string, usual: string): string | undefined =>
    setting(name) ?? [join(homedir(), '.postgresql', usual)].find(existsSync);

  const root = fileOf('sslrootcert', 'root.crt');
  const mode = setting('sslmode') ?? (root === 'system' || given.get('ssl') === 'true' ? 'verify-full' : 'prefer');
  if (!MODES.includes(mode)) invalidOption(`There is no sslmode ${quote(mode)}.${didYouMean(mode, MODES)}`);
  // Anyone can get a certificate from a public authority, so only the name in it proves something.
  if (root === 'system' && mode !== 'verify-full') invalidOption(`sslrootcert=system needs sslmode=verify-full, not ${mode}.`);
  if (!root && mode === 'verify-ca') invalidOption('sslmode=verify-ca needs sslrootcert. Give it, or use sslmode=verify-full.');

  const plain = { connectionString, ssl: false };
  const isLocalSocket = new pg.Client(plain).host.startsWith('/');
  if (mode === 'disable' || isLocalSocket) return [plain];
  const cert = readFile('sslcert', fileOf('sslcert', 'postgresql.crt'));
  const ssl: ConnectionOptions = {
    ca: readFile('sslrootcert', root === 'system' ? (process.env.SSL_CERT_FILE ?? SYSTEM_ROOTS.find(existsSync)) : root),
    crl: readFile('sslcrl', fileOf('sslcrl', 'root.crl')),
    cert,
    key: cert && readFile('sslkey', fileOf('sslkey', 'postgresql.key')),
    passphrase: setting('sslpassword'),
    rejectUnauthorized: root !== undefined || mode === 'verify-full',
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
  const encrypted = { connectionString, ssl, sslnegotiation: setting('sslnegotiation') } as pg.ClientConfig;
  return mode === 'allow' ? [plain, encrypted] : mode === 'prefer' ? [encrypted, plain] : [encrypted];
}

/** A server that cannot be reached, or that refuses the password, would do the same the other way. */
function mayWorkOtherwise(error: unknown): boolean {
  if (error instanceof pg.DatabaseError) return error.code === NOT_ALLOWED || /SSL required/.test(error.message);
  return /SSL|TLS|certificate/i.test(messageOf(error));
}

/** Resolves to a connected client, and to the settings that worked, which are for all later connections. */
export async function connectFirst(url: string, common: pg.ClientConfig): Promise<{ client: pg.Client; way: pg.ClientConfig }> {
  const ways = waysToConnect(url);
  for (;;) {
    const way = ways.shift()!;
    const client = new pg.Client({ ...common, ...way }).on('error', () => undefined);
    try {
      await client.connect();
      return { client, way };
    } catch (error) {
      client.connection.stream.destroy();
      if (ways.length === 0 || !mayWorkOtherwise(error)) throw error;
    }
  }
}
