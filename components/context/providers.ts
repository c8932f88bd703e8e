// How our tags, and the document, answer requests for the client and the scope.

import { ContextProvider, type Context, type ContextCallback } from '@lit/context';
import type { BaseElement } from '../element/base-element.ts';
import { TagController } from '../element/controller.ts';
import { relocateAround, RootContext } from './clients.ts';
import { clientContext, isOwnRequest, scopeContext } from './protocol.ts';
import { nearestContext, providedContexts, type TagContext } from './tag-context.ts';

/** The answer depends on who asks, because the rows of a list each have a scope but are no elements of ours. */
class Provider extends ContextProvider<Context<symbol, unknown>> {
  readonly #key: symbol;

  constructor(host: HTMLElement, key: Context<symbol, unknown>) {
    super(host, { context: key });
    this.#key = key;
  }

  override addCallback(callback: ContextCallback<unknown>, asker: Element, subscribe?: boolean): void {
    if (!isOwnRequest(callback)) return this.#serve(callback, asker, subscribe);
    const context = this.#key === scopeContext && providedContexts.has(this.host) && nearestContext(asker);
    // Directly under a client there is no scope, and a nearer provider of another client must get its turn.
    if (context && !(context instanceof RootContext)) callback(context);
  }

  /** Follows the context of somebody else's element just as it would that of a tag. */
  #serve(callback: ContextCallback<unknown>, asker: Element, subscribe: boolean | undefined): void {
    const wantsScope = this.#key === scopeContext;
    let told: unknown;
    const controller: TagController = new TagController(asker, {
      start() {},
      render() {
        const value = wantsScope ? controller.context : controller.context?.client;
        if (value && (value !== told || wantsScope)) callback((told = value), subscribe ? stop : undefined);
      },
    });
    const stop = (): void => controller.dispose();
    controller.run();
    if (!subscribe) stop();
  }
}

const hosts = new WeakSet<Node>();

function addProviders(host: HTMLElement): void {
  hosts.add(host);
  for (const key of [scopeContext, clientContext]) new Provider(host, key);
}

/** Makes an element give a context to its descendants. */
export function provide(element: BaseElement, context: TagContext): void {
  providedContexts.set(element, context);
  element.addController({
    hostConnected() {
      // In a row, the list around it answers for it, which saves two providers for each row.
      if (!hosts.has(element) && !nearestContext(element)?.isInRow) addProviders(element);
    },
  });
}

/** Gives the page's default client to whoever asks outside our tags, and notices when somebody else's provider arrives. */
export function provideForPage(): void {
  addProviders(document as Node as HTMLElement);
  const providerArrived = (event: HTMLElementEventMap['context-provider']): void => {
    const provider = event.contextTarget ?? event.composedPath()[0];
    const isOurKey = event.context === clientContext || event.context === scopeContext;
    if (isOurKey && !providedContexts.has(provider)) relocateAround(provider);
  };
  document.addEventListener('context-provider', providerArrived as EventListener, true);
}
