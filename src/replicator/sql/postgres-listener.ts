import pg from 'pg';
import type { RowStoreListener } from '../core/store/store.ts';

export const COMMIT_CHANNEL = 'factline_commit';
export const NOTICE_CHANNEL = 'factline_notice';

const RETRY_MILLISECONDS = 500;
/** A connection that has died without a word shows it only when it is used. */
const PROBE_MILLISECONDS = 15_000;

/** Hears what other processes announce, on a connection of its own that it replaces whenever it is lost. */
export class PostgresListener {
  readonly listeners = new Set<RowStoreListener>();
  readonly #config: pg.ClientConfig;
  readonly #self: string;
  readonly #onSilence: () => void;
  #client: pg.Client | undefined;
  #timer: NodeJS.Timeout | undefined;

  /**
   * A payload is the sender's name, a space and the text. Those from `self` are not passed on.
   * `onSilence` is called when the server leaves a probe unanswered.
   */
  constructor(config: pg.ClientConfig, self: string, onSilence: () => void) {
    this.#config = { ...config, application_name: 'factline listener', query_timeout: PROBE_MILLISECONDS };
    this.#self = self;
    this.#onSilence = onSilence;
  }

  async connect(): Promise<void> {
    const client = (this.#client = new pg.Client(this.#config));
    const lost = () => this.#replace(client);
    client
      .on('error', lost)
      .on('end', lost)
      .on('notification', (message) => this.#hear(message));
    try {
      await client.connect();
      await client.query(`LISTEN ${COMMIT_CHANNEL}; LISTEN ${NOTICE_CHANNEL}`);
    } catch {
      return lost();
    }
    if (client !== this.#client) return;
    this.#probeLater(client);
    for (const listener of this.listeners) {
      listener.committed();
      listener.noticed(undefined);
    }
  }

  async close(): Promise<void> {
    const client = this.#client;
    this.#client = undefined;
    clearTimeout(this.#timer);
    await client?.end().catch(() => undefined);
  }

  #probeLater(client: pg.Client): void {
    const probe = async () => {
      const isAlive = await client.query('SELECT').then(Boolean, () => false);
      if (client !== this.#client) return;
      if (isAlive) return this.#probeLater(client);
      this.#onSilence();
      this.#replace(client);
    };
    this.#timer = setTimeout(() => void probe(), PROBE_MILLISECONDS);
  }

  #replace(client: pg.Client): void {
    if (client !== this.#client) return;
    void this.close();
    this.#timer = setTimeout(() => void this.connect(), RETRY_MILLISECONDS);
  }

  #hear({ channel, payload = '' }: pg.Notification): void {
    if (payload.startsWith(this.#self)) return;
    for (const listener of this.listeners) {
      if (channel === COMMIT_CHANNEL) listener.committed();
      else listener.noticed(payload.slice(payload.indexOf(' ') + 1));
    }
  }
}
