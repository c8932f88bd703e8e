import { FactlineError, messageOf } from '../../text/error.ts';

const DISK_FULL = '53100';
const CORRUPT = /^XX00[12]$/;

const CHECK_LOGIN = 'Check the user and the password in the address.';
const CHECK_SERVER = 'Check that the server is running and can be reached, and try again.';
const CHECK_TLS = "Check sslmode in the address, and that sslrootcert names the authority of the server's certificate.";
const SESSION_MODE = 'Connect directly, or through a pooler in session mode.';

const REMEDIES: Readonly<Record<string, string>> = {
  ERR_INVALID_URL: 'Check the address, and write characters such as # / ? in its password as %23 %2F %3F.',
  '25006': 'Name the primary server, not a standby, and see that the database is not set to read only.',
  '26000': SESSION_MODE,
  '42P05': SESSION_MODE,
  '42P01': 'The tables have gone. If no restore is under way, restore a backup or restart the replicator.',
  '42704': 'The replicator needs PostgreSQL 12 or later.',
  '53300': 'Raise max_connections: each process of the replicator opens up to ten.',
  '3D000': 'Create the database first; the replicator creates its own tables.',
  '28000': CHECK_LOGIN,
  '28P01': CHECK_LOGIN,
  '42501': 'Grant this user CREATE on the schema, or make it the owner of the database.',
  '55P03': 'Another process has been writing for long, as an import does. Try again when that has finished.',
};

/** The address stays out of the message, because it may hold a password. */
export function storageError(error: unknown): FactlineError {
  if (error instanceof FactlineError) return error;
  const code = String(Object(error).code);
  const cause = messageOf(error) || code;
  const options = { cause: error };
  if (code === DISK_FULL) return new FactlineError('storage-full', 'PostgreSQL has no room left. Free some disk space.', options);
  if (CORRUPT.test(code)) {
    return new FactlineError('storage-corrupt', `PostgreSQL reports damage: ${cause}. Restore it from a backup.`, options);
  }
  const remedy = REMEDIES[code] ?? (/SSL|certificate/.test(cause) ? CHECK_TLS : CHECK_SERVER);
  return new FactlineError('storage-failed', `PostgreSQL failed: ${cause}. ${remedy}`, options);
}
