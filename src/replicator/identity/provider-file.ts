import { createPublicKey } from 'node:crypto';
import type { JWK } from 'jose';
import { parse, type ParseError, parseTree, printParseErrorCode } from 'jsonc-parser';
import { adviceOnStray, invalidOption, quote } from '../../text/error.ts';
import { isJsonObject, strayIn } from '../../text/json.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import { isSecureUrl, PublishedKeys, TENANT_PLACEHOLDER } from './published-keys.ts';

export interface Provider {
  readonly name: string;
  readonly issuer: string;
  readonly audience: string;
  /** The one key in its file, or those that it publishes. */
  readonly keys: readonly [JWK] | PublishedKeys;
  /** Describes something in its file that is allowed, but is probably a mistake. */
  readonly warning?: string;
}

const MEMBERS = ['provider', 'issuer', 'audience', 'key_id', 'key', 'jwks_uri'];
const SHAPE = 'A provider is a JSON object with "issuer" and "audience", and perhaps "provider", and "key" or "jwks_uri".';
const LEAST_RSA_BITS = 2048;
/** Such as the zero-width space that comes along with text copied from a web page. */
const INVISIBLE = /\p{Cf}/u;

/** By the key's curve, or else its type. */
const ALGORITHMS = new Map([
  ['oct', ['HS256', 'HS384', 'HS512']],
  ['RSA', ['RS256']],
  ['P-256', ['ES256']],
  ['P-384', ['ES384']],
  ['P-521', ['ES512']],
  ['Ed25519', ['EdDSA', 'Ed25519']],
]);

/** The key decides how a token may be signed. The token's own header is not to be trusted with that. */
export function algorithmsOf({ crv, kty = '', alg }: JWK): string[] {
  return (ALGORITHMS.get(crv ?? kty) ?? []).filter((name) => alg === undefined || name === alg);
}

/** Google's tokens give its issuer with or without the scheme. */
export function normalIssuer(issuer: string): string {
  return issuer === 'accounts.google.com' ? `https://${issuer}` : issuer;
}

function isUsable({ n, ...key }: JWK): boolean {
  return algorithmsOf(key).length > 0 && (n === undefined || Buffer.from(n, 'base64url').length * 8 >= LEAST_RSA_BITS);
}

/** Takes PEM, and the bare base64 of a key or a certificate, which some providers show. */
function publicKeyIn(text: string): JWK | undefined {
  const wrapped = ['PUBLIC KEY', 'CERTIFICATE'].map((label) => `-----BEGIN ${label}-----\n${text}\n-----END ${label}-----`);
  for (const pem of [text, ...wrapped]) {
    try {
      return createPublicKey(pem).export({ format: 'jwk' });
    } catch {
      continue;
    }
  }
  return undefined;
}

/** Reads one `.provider` file. No message repeats its text, which may hold a secret. */
export function parseProvider(file: string, text: string): Provider {
  const failAt = (offset: number, message: string): never => {
    const line = text.slice(0, Math.max(offset, 0)).split(/\r\n?|\n/).length;
    return invalidOption(`${file}:${line}: ${message}`);
  };
  const failIn = (member: string, message: string): never => failAt(text.indexOf(`"${member}"`), message);

  // Unlike `JSON.parse`, this parser gives the position of every mistake.
  const mistakes: ParseError[] = [];
  const parsed: unknown = parse(text, mistakes, { disallowComments: true });
  if (mistakes.length > 0) {
    const [{ offset, length, error }] = mistakes;
    const advice =
      printParseErrorCode(error) === 'InvalidCommentToken'
        ? ' Remove the comment.'
        : adviceOnStray(strayIn(text.slice(offset, offset + length))) || ' Look for a stray or missing comma or quote.';
    failAt(offset, `This is not JSON.${advice} ${SHAPE}`);
  }
  const members = isJsonObject(parsed) ? parsed : failAt(0, SHAPE);
  const names = parseTree(text)!.children!.map(({ children }) => children![0]);
  const repeated = names.find(
    ({ value }, index) => MEMBERS.includes(value) && names.findIndex((name) => name.value === value) < index,
  );
  if (repeated) failAt(repeated.offset, `"${repeated.value}" is given twice. Remove one, or give each a file of its own.`);
  const stray = Object.keys(members).find((name) => !MEMBERS.includes(name));
  const required = (member: string): string => {
    const value = members[member];
    if (typeof value === 'string' && value) return value;
    if (value !== undefined) failIn(member, `"${member}" must be a text that is not empty.`);
    if (stray === undefined) return failAt(0, `"${member}" is missing. ${SHAPE}`);
    const suggestion = didYouMean(stray, MEMBERS);
    return failIn(stray, `"${member}" is missing, and ${quote(stray)} is not known.${suggestion} ${SHAPE}`);
  };

  const exact = (member: string): string => {
    const value = required(member);
    if (INVISIBLE.test(value)) failIn(member, `"${member}" holds a character that does not show. Type it again.`);
    return value === value.trim() ? value : failIn(member, `"${member}" begins or ends with white space. Remove that.`);
  };

  const has = (member: string): boolean => members[member] !== undefined;
  const [issuer, audience] = [normalIssuer(exact('issuer')), exact('audience')];
  // A misspelt member would count as left out, and so change who the users are or where the keys come from.
  const leavesOut = !has('provider') || !(has('jwks_uri') || (has('key') && has('key_id')));
  if (stray !== undefined && leavesOut) failIn(stray, `${quote(stray)} is not known.${didYouMean(stray, MEMBERS)} ${SHAPE}`);
  const name = has('provider') ? required('provider') : issuer;
  // This is no refusal, since users who have signed in under the name would be lost if it changed.
  const nameWarning =
    name === name.trim() && !INVISIBLE.test(name)
      ? undefined
      : `${file}: "provider" has white space at an end, or a character that does not show. That counts as part of the name, so remove it unless users have signed in under it.`;
  const named = { name, issuer, audience, warning: nameWarning };

  if (has('jwks_uri')) {
    if (has('key')) failIn('key', 'Give "key" or "jwks_uri", not both.');
    const uri = required('jwks_uri');
    if (!/^https?:/i.test(uri) || !URL.canParse(uri)) failIn('jwks_uri', '"jwks_uri" must be an https:// URL.');
    return { ...named, keys: new PublishedKeys(issuer, uri) };
  }
  if (!has('key') && !has('key_id')) {
    if (!isSecureUrl(issuer)) failIn('issuer', '"issuer" must be an https:// URL, or the file needs "key" or "jwks_uri".');
    if (TENANT_PLACEHOLDER.test(issuer))
      failIn('issuer', 'Replace {tenantid} with the id of a tenant, "organizations" or "common".');
    if (issuer.includes('/.well-known/')) failIn('issuer', '"issuer" ends before "/.well-known/". Remove the rest.');
    return { ...named, keys: new PublishedKeys(issuer) };
  }
  const [keyText, kid] = [required('key'), has('key_id') ? exact('key_id') : undefined];
  const publicKey = publicKeyIn(keyText.trim());
  if (publicKey && isUsable(publicKey)) return { ...named, keys: [{ ...publicKey, kid }] };
  // A public key is known to all, so it must never serve as an HMAC secret.
  if (publicKey || /-----BEGIN|"kty"|^\s*https?:\/\//.test(keyText)) {
    const kinds = `an RSA public key or certificate of ${LEAST_RSA_BITS} bits or more, or an EC or Ed25519 one`;
    failIn('key', `"key" must be ${kinds}, in PEM with \\n for its line ends. For the address of keys, use "jwks_uri".`);
  }
  const warning =
    keyText === keyText.trim()
      ? nameWarning
      : `${file}: "key" begins or ends with white space, which counts as part of the secret. If tokens get 401, remove it.`;
  return { ...named, warning, keys: [{ kty: 'oct', k: Buffer.from(keyText).toString('base64url'), kid }] };
}
