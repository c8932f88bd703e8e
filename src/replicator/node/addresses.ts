// Finds the address that a request counts against.

import type { IncomingMessage } from 'node:http';
import ipaddr from 'ipaddr.js';
import proxyAddr from 'proxy-addr';
import { invalidOption, messageOf } from '../../text/error.ts';
import type { Log } from '../service/log.ts';

/** `true` for one proxy, the number of proxies in a row, or the networks that they are in. */
export type TrustProxy = boolean | number | string | readonly string[];

/** Some proxies write the caller's port too. */
function withoutPort(text = ''): string {
  return /^\[(.*)\](:\d+)?$/.exec(text)?.[1] ?? text.replace(/^([\d.]+):\d+$/, '$1');
}

/** One household commonly has a whole IPv6 /64, so all of it counts as one address. */
export function normalAddress(text: string | undefined): string | undefined {
  const bare = withoutPort(text);
  if (!ipaddr.isValid(bare)) return undefined;
  const address = ipaddr.process(bare);
  if (!(address instanceof ipaddr.IPv6) || address.range() === 'loopback') return address.toString();
  return `${new ipaddr.IPv6([...address.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}

/** Hop 0 is the peer of the socket, hop 1 the last entry of `X-Forwarded-For`, and so on. */
function proxyTest(trustProxy: TrustProxy): (address: string | undefined, hop: number) => boolean {
  const text = String(typeof trustProxy === 'boolean' ? Number(trustProxy) : trustProxy).trim();
  if (/^\d*$/.test(text)) return (_address, hop) => hop < Number(text);
  try {
    const isInNetworks = proxyAddr.compile(text.split(/[\s,]+/).filter(Boolean));
    return (address, hop) => isInNetworks(withoutPort(address), hop);
  } catch (error) {
    return invalidOption(
      `--trust-proxy takes the number of proxies, such as 2, or their networks, such as loopback,10.0.0.0/8 (${messageOf(error)}).`,
    );
  }
}

/**
 * Each proxy appends its peer to `X-Forwarded-For`, so the caller is the last entry that is no trusted proxy.
 * Whatever stands before that entry came from the caller, and may be made up.
 */
export function addressReader(trustProxy: TrustProxy, log: Log): (request: IncomingMessage) => string {
  const isProxy = proxyTest(trustProxy);
  let hasWarned = false;
  return (request) => {
    const peer = request.socket.remoteAddress;
    if (!hasWarned && request.headers['x-forwarded-for'] && !isProxy(peer, 0)) {
      hasWarned = true;
      const message =
        'A request carries X-Forwarded-For, which is ignored. If this address is your proxy, all its callers share ' +
        'the limits of one address: give --trust-proxy with the number of proxies, or with their networks.';
      log({ level: 'warn', event: 'forwarded-for-ignored', message, address: normalAddress(peer) });
    }
    return normalAddress(proxyAddr(request, isProxy)) ?? normalAddress(peer) ?? 'unknown';
  };
}
