import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import { decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose';
import { DEVICE_TOKEN_HEADER, DEVICE_TOKEN_SECONDS } from '../../protocol/device.ts';
import { quote } from '../../text/error.ts';
import { unauthenticated } from '../service/identity.ts';
import type { Log } from '../service/log.ts';
import { pemOf, readPublicKey } from './public-keys.ts';

/** The processes of one replicator may differ this much in their clocks. */
const SKEW_SECONDS = 30;

export function isDeviceToken(token: string): boolean {
  return decodeProtectedHeader(token).typ === DEVICE_TOKEN_HEADER.typ;
}

/** Whether a host can only mean this machine to a device that connects to it. A name in DNS could be anybody's. */
function isThisMachine(hostname: string): boolean {
  if (hostname === 'localhost' || hostname.endsWith('.localhost')) return true;
  const host = hostname.replace(/^\[|\]$/g, '');
  if (!isIP(host)) return false;
  const address = ipaddr.process(host);
  if (address.range() === 'loopback' || address.range() === 'unspecified') return true;
  const interfaces = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  return interfaces.some((own) => ipaddr.process(own.address).toString() === address.toString());
}

/**
 * A device writes into its token the URL that it connected to. A relay, or a copy of the database elsewhere, can claim
 * this replicator's audience but not its URL. The `Host` header proves nothing, because a relay sets it.
 */
function checkUrl(claim: unknown, publicUrl: string | undefined, log: Log): void {
  const url = typeof claim === 'string' && URL.canParse(claim) ? new URL(claim) : undefined;
  const plain = ({ origin, pathname }: URL): string => origin + pathname.replace(/\/+$/, '');
  if (url && (publicUrl ? plain(url) === plain(new URL(publicUrl)) : isThisMachine(url.hostname))) return;
  const message =
    `The device token was made for another replicator, at ${quote(url ? plain(url) : '', 200)}. ` +
    (publicUrl
      ? `This one was started with --url ${plain(new URL(publicUrl))}.`
      : "Without --url, this one takes only tokens for its machine's own addresses. Start it with --url and its public URL.");
  log({ level: 'warn', event: 'wrong-url', message });
  throw unauthenticated(message);
}

/** Returns the key that signed the token. An error says what is wrong with the token. */
export async function verifyDeviceToken(
  token: string,
  audience: string,
  publicUrl: string | undefined,
  log: Log,
): Promise<{ key: string; expires: number }> {
  const key = readPublicKey(decodeJwt(token).key);
  if (key?.asymmetricKeyDetails?.namedCurve !== 'prime256v1') throw new Error('its "key" is no P-256 public key');
  const { alg, typ } = DEVICE_TOKEN_HEADER;
  const { payload } = await jwtVerify(token, key, { algorithms: [alg], typ, requiredClaims: ['iat', 'exp'] });
  const [issued, expires] = [payload.iat!, payload.exp!];
  if (payload.aud !== audience) throw new Error('it is meant for another replicator');
  if (expires - issued > DEVICE_TOKEN_SECONDS || issued > Date.now() / 1000 + SKEW_SECONDS) {
    throw new Error(`it must last at most ${DEVICE_TOKEN_SECONDS} s from now, by the replicator's clock`);
  }
  checkUrl(payload.url, publicUrl, log);
  return { key: pemOf(key), expires: expires * 1000 };
}
