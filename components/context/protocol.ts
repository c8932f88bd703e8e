// How a tag finds its context. It asks by the protocol of `@lit/context`, so anybody's provider can answer.

import { ContextEvent, createContext, type Context } from '@lit/context';
import type { Client } from '../../src/client/client.ts';
import { unmasked } from '../../src/markup/element.ts';
import { contextOfClient, defaultContext } from './clients.ts';
import { nearestContext, type ContextUser, type TagContext } from './tag-context.ts';

/** What an element has in scope. */
export type FactContext = Pick<TagContext, 'client' | 'fact'>;

/** The key under which elements ask for their client. Any provider of the protocol can answer. */
export const clientContext = createContext<Client, symbol>(Symbol.for('factline.client'));

/** The key under which elements ask what is in scope. Provide a value again to carry a scope to another place. */
export const scopeContext = createContext<FactContext, symbol>(Symbol.for('factline.scope'));

const ownCallbacks = new WeakSet<object>();

/** Whether a request with this callback comes from one of our tags. */
export function isOwnRequest(callback: object): boolean {
  return ownCallbacks.has(callback);
}

/** Returns the answer that comes at once. A provider that answers again later makes the user look again. */
function ask<Value>(user: ContextUser, key: Context<symbol, Value>): Value | undefined {
  let answer: Value | undefined;
  let isFirst = true;
  const callback = (value: Value, unsubscribe?: () => void): void => {
    if (!isFirst) user.relocate();
    answer = value;
    user.unsubscribe = unsubscribe ?? user.unsubscribe;
  };
  ownCallbacks.add(callback);
  unmasked(user.element).dispatchEvent(new ContextEvent(key, user.element, callback, true));
  isFirst = false;
  return answer;
}

/** There is none for an element that is idle. In a row the answer is known, so no event is sent. */
export function findContext(user: ContextUser): TagContext | undefined {
  const near = unmasked(user.element).isConnected ? nearestContext(user.element) : null;
  if (near === null || near?.isInRow) return near ?? undefined;
  const scope = ask(user, scopeContext) as TagContext | undefined;
  if (scope) return scope;
  const client = ask(user, clientContext);
  if (client && client !== near?.client) return contextOfClient(client);
  return near ?? defaultContext();
}
