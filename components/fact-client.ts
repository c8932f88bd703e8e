import type { Client } from '../src/client/client.ts';
import { createClient, type ClientOptions } from '../src/client/index.ts';
import { attributeOf } from '../src/markup/element.ts';
import { CARRIED } from '../src/markup/marks.ts';
import { isOn, readAttribute } from '../src/markup/tags.ts';
import { relocateAround, RootContext } from './context/clients.ts';
import { declaredRoots, distributeModels } from './context/models.ts';
import { provide } from './context/providers.ts';
import { isActive } from './context/tag-context.ts';
import { BaseElement } from './element/base-element.ts';
import { upgradeProperties, writeFlag, type FlagValue } from './element/define.ts';
import { emit, writeAttribute } from './element/dom.ts';
import { markupMistake, mistakeIn, replaceError } from './element/errors.ts';
import { schedule } from './element/queue.ts';
import { WORKER_FILE } from './offline/visit.ts';
import { observeAround } from './page/mutations.ts';

const carried = (): string | undefined => document.querySelector(`script[${CARRIED}]`)?.textContent;

/** The client of its descendants or, when it has none, of the whole page. */
export class FactClient extends BaseElement {
  declare database: string | null;
  declare replicator: string | null;
  declare tokenUrl: string | null;
  declare issuer: string | null;
  declare clientId: string | null;
  declare redirectUri: string | null;
  declare scope: string | null;
  declare keep: 'all' | 'shown' | null;
  readonly #context = new RootContext();
  #given: Client | undefined;
  /** The client that it made itself and must close, and the options that it was made with. */
  #own: { readonly client: Client; readonly options: string } | undefined;
  #error: Error | undefined;
  /** What `offline` was when the service worker was last told. */
  #wasOffline: boolean | undefined;

  constructor() {
    super();
    provide(this, this.#context);
  }

  /** The one that was set, or else one made from the attributes. A client that is set is never closed by the element. */
  get client(): Client {
    this.signal.track();
    if (this.#given) return this.#given;
    const read = (name: string): string | undefined => attributeOf(this, name);
    const replicator = read('replicator');
    const absolute = (url?: string): string | undefined => url && new URL(url, this.baseURI).href;
    // A framework sets and removes attributes one by one, so a token with no replicator is no mistake.
    const settings: ClientOptions = {
      database: read('database'),
      ...(replicator && {
        replicator: absolute(replicator),
        tokenUrl: absolute(read('token-url')),
        issuer: read('issuer'),
        clientId: read('client-id'),
        redirectUri: absolute(read('redirect-uri')),
        scope: read('scope'),
        keep: readAttribute(this, 'keep') as ClientOptions['keep'],
      }),
    };
    const options = JSON.stringify(settings);
    if (this.#own?.options !== options) {
      this.#closeOwn();
      this.#own = { client: createClient({ ...settings, platform: { carried } }), options };
      schedule(this);
    }
    return this.#own.client;
  }

  set client(client: Client | null | undefined) {
    this.#given = client ?? undefined;
    schedule(this);
  }

  get error(): Error | undefined {
    this.signal.track();
    return this.#error;
  }

  get live(): boolean {
    return isOn(this, 'live', true);
  }

  set live(live: FlagValue) {
    writeAttribute(this, 'live', live?.toString());
  }

  get offline(): boolean {
    return isOn(this, 'offline');
  }

  set offline(offline: FlagValue) {
    writeFlag(this, 'offline', offline);
  }

  override connectedCallback(): void {
    upgradeProperties(this);
    super.connectedCallback();
    // It is declared at once, so that tags which come before it wait for this client and make no other.
    this.contentChanged();
    schedule(this);
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    schedule(this);
  }

  /** @internal */
  contentChanged(): void {
    const isDefault = !this.querySelector(':scope>:not(fact-model,fact-messages)');
    if (!isActive(this) || declaredRoots.get(this.#context) === isDefault) return;
    declaredRoots.set(this.#context, isDefault);
    relocateAround();
  }

  protected override updated(): void {
    const former = this.#error;
    this.#error = undefined;
    if (isActive(this)) {
      observeAround(this);
      this.#open();
      if (this.offline !== this.#wasOffline) this.#syncWorker();
    } else if (declaredRoots.delete(this.#context)) {
      this.#context.close();
      this.#closeOwn();
    }
    distributeModels();
    this.signal.changed();
    replaceError(this, former, this.#error, 'error');
  }

  #open(): void {
    const context = this.#context;
    try {
      const { client, live } = this;
      if (!client.queries) throw markupMistake('Its "client" must come from createClient().');
      if (this.#given) this.#closeOwn();
      if (context.blocked || context.client !== client || context.live !== live) context.use(client, live);
    } catch (error) {
      context.block(context, 'error', (this.#error = mistakeIn(this, error)));
    }
    this.signal.set(this, this.#error ? 'error' : 'ready');
  }

  /** A page without `offline` loads the code only if it may have a worker from before. The client works whatever goes wrong. */
  #syncWorker(): void {
    const hasWorker = this.#wasOffline || navigator.serviceWorker?.controller?.scriptURL.endsWith(WORKER_FILE);
    if (!(this.#wasOffline = this.offline) && !hasWorker) return;
    import('./offline/register-worker.ts')
      .then(({ syncWorker }) => syncWorker(this))
      .then((isReady) => isReady && emit(this, 'fact-offline-ready'))
      .catch((error) => navigator.onLine && replaceError(this, undefined, mistakeIn(this, error, ['offline']), 'error'));
  }

  /** It is closed last, because tags move to the next client in this same batch and must not meet a closed one. */
  #closeOwn(): void {
    const client = this.#own?.client;
    if (client) schedule({ run: () => void client.close() }, true);
    this.#own = undefined;
  }
}

declare global {
  interface GlobalEventHandlersEventMap {
    'fact-offline-ready': CustomEvent<null>;
  }
}
