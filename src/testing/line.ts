import type { Client } from '../client/index.ts';
import { directOutput, fetchFrom } from '../replicator/service/in-page.ts';
import type { Service } from '../replicator/service/service.ts';
import { nextTask } from '../storage/slices.ts';
import type { PageEvent, Platform, Socket } from '../sync/platform.ts';

const NORMAL_CLOSURE = 1000;
const ABNORMAL_CLOSURE = 1006;

/** Node has no `CloseEvent` before version 23. */
const closeEvent = (code: number): CloseEvent => Object.assign(new Event('close'), { code, reason: '' }) as CloseEvent;

/** The lines of all open test clients. */
export const lines = new Set<Line>();

/** The network between one client and a replicator in the same page. */
export class Line {
  client: Client | undefined;
  readonly platform: Partial<Platform> = {
    fetch: (url, init) => this.#fetch(new Request(url, init)),
    openSocket: () => this.#openSocket(),
    onPageEvent: (listener) => {
      this.#listeners.add(listener);
      return () => this.#listeners.delete(listener);
    },
  };
  readonly #service: Service;
  readonly #lastCommit: () => Promise<number>;
  /** There are none once the client is closed. */
  readonly #listeners = new Set<(event: PageEvent) => void>();
  readonly #hangUps = new Set<() => void>();
  #isUp = true;
  #underWay = 0;
  #hadTraffic = false;
  #commitSeen: number | undefined;

  constructor(service: Service, lastCommit: () => Promise<number>) {
    this.#service = service;
    this.#lastCommit = lastCommit;
  }

  /** Cuts the line or mends it, and tells the client as a browser would. */
  setUp(isUp: boolean): void {
    if (this.#isUp === isUp) return;
    this.#isUp = isUp;
    for (const listener of [...this.#listeners]) listener(isUp ? 'online' : 'offline');
    if (!isUp) for (const hangUp of this.#hangUps) hangUp();
  }

  /** Waits until the client has sent and heard all that it can. Resolves to whether anything happened since the last call. */
  async settle(): Promise<boolean> {
    for (; this.#isBusy; this.#hadTraffic = true) await nextTask();
    const status = this.#isOpen ? this.client!.status : undefined;
    if (status?.connection.get() === 'online' && !status.storage.get() && !status.fileError.get()) {
      // The outbox is empty by now, but a refusal is listed a little later.
      await Promise.allSettled([this.client!.synced(), this.#overtakePushes()]);
    }
    // A file may have arrived since a binding last asked for it. Asking in vain is no traffic.
    let hadTraffic = this.#hadTraffic;
    if (status && (await this.client!.files.loaded?.retryReads())) hadTraffic = true;
    this.#hadTraffic = false;
    return hadTraffic;
  }

  get #isOpen(): boolean {
    return !!this.client && this.#listeners.size > 0;
  }

  get #isBusy(): boolean {
    if (!this.#isOpen) return false;
    const { status, device } = this.client!;
    // With such trouble the client may never connect, or never empty its outbox.
    if (status.storage.get()) return false;
    if (this.#underWay > 0 || device.store.busy) return true;
    const connection = status.connection.get();
    if (!this.#isUp) return connection === 'online' || connection === 'connecting';
    // Writes over a quota may wait for hours.
    if (connection === 'unauthenticated' || status.connectionError.get()?.code === 'limit-exceeded') return false;
    const isUnanswered = device.replication.feeds.some(({ status }) => !status || status.state === 'unreachable');
    return connection !== 'online' || status.pending.get() > 0 || isUnanswered;
  }

  /** The replicator says nothing while it works out a push. An answer to the same request holds all that the push will. */
  async #overtakePushes(): Promise<void> {
    const commit = await this.#lastCommit();
    if (commit === this.#commitSeen) return;
    this.#commitSeen = commit;
    const { activeQueries, keeping } = this.client!.device;
    await Promise.allSettled(
      [...activeQueries, ...keeping.views].map(({ subscription }) => subscription?.isLive && subscription.refresh()),
    );
  }

  #track<Result>(work: Promise<Result>): Promise<Result> {
    this.#underWay++;
    return work.finally(() => {
      this.#underWay--;
      this.#hadTraffic = true;
    });
  }

  async #fetch(request: Request): Promise<Response> {
    if (!this.#isUp) throw new TypeError('The test replicator is offline');
    return this.#track(fetchFrom(this.#service, request));
  }

  #openSocket(): Socket {
    if (!this.#isUp) throw new TypeError('The test replicator is offline');
    const socket: Socket = {
      onopen: null,
      onmessage: null,
      onclose: null,
      send: (text) => void this.#track(conversation.receive(text as string)),
      close: () => output.abort(),
    };
    /** A socket never calls its handlers from inside one of its own methods. */
    const later = (handle: (target: WebSocket) => unknown): void =>
      void this.#track(Promise.resolve(socket as WebSocket).then(handle));
    const output = directOutput(
      (data) => later((target) => target.onmessage?.(new MessageEvent('message', { data }))),
      (orderly) => {
        this.#hangUps.delete(output.abort);
        later((target) => target.onclose?.(closeEvent(orderly ? NORMAL_CLOSURE : ABNORMAL_CLOSURE)));
      },
    );
    const conversation = this.#service.converse('page', output);
    this.#hangUps.add(output.abort);
    later((target) => target.onopen?.(new Event('open')));
    return socket;
  }
}
