import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { collectDefaultMetrics, Registry } from 'prom-client';
import type { Replicator } from '../replicator/index.ts';
import { invalidOption, messageOf, quote } from '../text/error.ts';

/** Serves the metrics on a port of their own, so that no proxy in front of the replicator passes them on. */
export async function serveMetrics(replicator: Replicator, address: string): Promise<{ url: string; close(): void }> {
  const [, host = '127.0.0.1', port] =
    /^(?:(.+):)?(\d{1,5})$/.exec(address) ??
    invalidOption(`--metrics takes a port, or an address and a port as in 0.0.0.0:9464, not ${quote(address)}.`);
  const ofProcess = new Registry();
  collectDefaultMetrics({ register: ofProcess });
  const server = createServer(({ url = '' }, response) => {
    if (url.split('?')[0] !== '/metrics') return void response.writeHead(404).end('The metrics are at /metrics.\n');
    Promise.all([replicator.metrics(), ofProcess.metrics()]).then(
      (texts) => response.writeHead(200, { 'Content-Type': ofProcess.contentType }).end(texts.join('\n')),
      () => response.writeHead(500).end(),
    );
  });
  try {
    await once(server.listen(Number(port), host.replace(/^\[|\]$/g, '')), 'listening');
  } catch (error) {
    invalidOption(`Cannot serve metrics at ${address} (${messageOf(error)}). Give --metrics another port.`);
  }
  return {
    url: `http://${host}:${(server.address() as AddressInfo).port}/metrics`,
    close: () => server.close().closeAllConnections(),
  };
}
