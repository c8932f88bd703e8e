import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { LogEntry } from '../service/log.ts';

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];

export interface Readings {
  connections(): number;
  storedBytes(): Promise<number | undefined>;
}

/** Counts what the log's entries tell. Labels come from fixed lists, so callers cannot add series or show up in them. */
export class Metrics {
  readonly #registry = new Registry();
  readonly #saves = this.#counter('saves', 'Saves that were stored and acknowledged.');
  readonly #facts = this.#counter('saved_facts', 'New facts in those saves.');
  readonly #refusals = this.#counter('refusals', 'Requests and frames that were answered with an error.', ['code']);
  readonly #requests = this.#counter('requests', 'HTTP requests to the routes.', ['route', 'status']);
  readonly #dropped = this.#counter('dropped_connections', 'Connections that the replicator cut.');
  readonly #reloads = this.#counter('reloads', 'Reloads of policies and providers.', ['result']);
  readonly #saveSeconds = this.#histogram('save', 'The time from handing a save to the store until it is durable.');
  readonly #requestSeconds = this.#histogram('request', 'The time until an HTTP answer begins.', ['route']);

  constructor({ connections, storedBytes }: Readings) {
    this.#gauge('connections', 'Open WebSockets, streams and requests.', async () => connections());
    this.#gauge('stored_bytes', 'The size of the store.', storedBytes);
  }

  observe({ event, code, path, status, ms, facts }: LogEntry): void {
    if (event === 'saved') {
      this.#saves.inc();
      this.#facts.inc(Number(facts));
      this.#saveSeconds.observe(Number(ms) / 1000);
    } else if (event === 'request') {
      const route = String(path ?? 'other');
      this.#requests.inc({ route, status: String(status) });
      this.#requestSeconds.observe({ route }, Number(ms) / 1000);
    } else if (event === 'refusal') {
      this.#refusals.inc({ code: String(code) });
    } else if (event === 'dropped') {
      this.#dropped.inc();
    } else if (event === 'reloaded' || event === 'not-reloaded') {
      this.#reloads.inc({ result: event === 'reloaded' ? 'ok' : 'failed' });
    }
  }

  text(): Promise<string> {
    return this.#registry.metrics();
  }

  #counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name: `factline_${name}_total`, help, labelNames, registers: [this.#registry] });
  }

  #histogram(name: string, help: string, labelNames: string[] = []): Histogram {
    return new Histogram({ name: `factline_${name}_seconds`, help, labelNames, buckets: SECONDS, registers: [this.#registry] });
  }

  /** The other metrics matter most while the store is down, so a reading that fails is only left out. */
  #gauge(name: string, help: string, read: () => Promise<number | undefined>): void {
    const gauge: Gauge = new Gauge({
      name: `factline_${name}`,
      help,
      registers: [this.#registry],
      async collect() {
        const value = await read().catch(() => undefined);
        if (value === undefined) gauge.remove();
        else gauge.set(value);
      },
    });
  }
}
