// The clients that a page uses: the outermost context of each, and which of them is the default.

import type { Client } from '../../src/client/client.ts';
import { createClient } from '../../src/client/index.ts';
import { schedule } from '../element/queue.ts';
import { activeRoots, declaredRoots, distributeModels } from './models.ts';
import { nearestContext, PAGE, TagContext, type ContextUser } from './tag-context.ts';

/** The context outside every scope. It follows its client's model for as long as any tag uses it. */
export class RootContext extends TagContext {
  #followed: Client | undefined;
  readonly #modelChanged = (): void => this.use(this.client, this.live);

  use(client: Client, live: boolean): void {
    this.client = client;
    this.model = client.model;
    this.live = live;
    this.open(this, PAGE);
    this.#follow();
  }

  override join(user: ContextUser): void {
    super.join(user);
    this.#follow();
  }

  override leave(user: ContextUser): void {
    super.leave(user);
    this.#follow();
  }

  #follow(): void {
    const client = this.users.size > 0 ? this.client : undefined;
    if (client === this.#followed) return;
    this.#followed?.modules.listeners.delete(this.#modelChanged);
    this.#followed = client;
    if (!client) return void activeRoots.delete(this);
    activeRoots.add(this);
    distributeModels();
    this.model = client.model;
    client.modules.listeners.add(this.#modelChanged);
  }
}

const contexts = new WeakMap<Client, RootContext>();

/** The root context for a client that no `<fact-client>` provides. */
export function contextOfClient(client: Client): RootContext {
  if (!contexts.has(client)) {
    contexts.set(client, new RootContext());
    contexts.get(client)!.use(client, true);
  }
  return contexts.get(client)!;
}

/** The client of a page that declares none. It is made when an element first needs it. */
let implicitClient: Client | undefined;

function declaredDefault(): TagContext | undefined {
  return [...declaredRoots].findLast(([, isDefault]) => isDefault)?.[0];
}

export function defaultContext(): TagContext {
  return declaredDefault() ?? contextOfClient((implicitClient ??= createClient()));
}

/** Closes the implicit client once a declared one has replaced it. It could otherwise take over the connection. */
const retireImplicitClient = {
  run(): void {
    if (!implicitClient || !declaredDefault() || contexts.get(implicitClient)!.users.size > 0) return;
    void implicitClient.close();
    implicitClient = undefined;
  },
};

/** Makes the tags around `node` look for their contexts again. With no node, it is all those outside every scope. */
export function relocateAround(node?: Node): void {
  const context = node && nearestContext(node);
  for (const each of context ? [context] : activeRoots) each.relocate();
  schedule(retireImplicitClient, true);
}
