import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Above the ports that browsers refuse, and below those that systems hand out for port 0 and outgoing connections. */
const QUIET_PORTS = [20_000, 32_000];

async function requireFree(port) {
  const server = createServer().listen(port, '127.0.0.1');
  await once(server, 'listening');
  await once(server.close(), 'close');
  return port;
}

/** Holding the UDP port of the same number tells other test processes that this one is spoken for. */
async function reserve(port) {
  const token = createSocket('udp4').bind({ port, address: '127.0.0.1', exclusive: true });
  await once(token.unref(), 'listening');
  return requireFree(port);
}

/** A loopback port that no other test takes while this process lives, so a server can start on it late, or again. */
export async function freePort() {
  for (;;) {
    try {
      return await reserve(randomInt(...QUIET_PORTS));
    } catch (error) {
      if (error.code !== 'EADDRINUSE') throw error;
    }
  }
}
