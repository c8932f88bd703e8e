// The ways in which a `<fact-scope>` gets what it provides. Each opens its observers, and returns a function to read them.

import { readSecret } from '../../src/client/for-tags.ts';
import type { ValueObserver } from '../../src/client/queries.ts';
import { Binding } from '../../src/engine/binding.ts';
import { isAbsent } from '../../src/engine/item.ts';
import { readHash } from '../../src/fact/hash.ts';
import type { FactRecord, FactReference } from '../../src/fact/record.ts';
import { reference } from '../../src/fact/reference.ts';
import { attributeOf } from '../../src/markup/element.ts';
import { compileScopeSource } from '../../src/markup/scopes.ts';
import type { Secret } from '../../src/protocol/secret.ts';
import { describedRecord } from '../../src/specification/path/described-record.ts';
import type { Description } from '../../src/specification/path/description.ts';
import type { Scope } from '../../src/specification/scope.ts';
import { scopeOfFirst, type BoundScope } from '../context/tag-context.ts';
import type { TagController } from '../element/controller.ts';
import { isSame } from '../element/dom.ts';
import { followParameter } from '../page/url.ts';
import { uniqueNow } from '../writing/records.ts';
import { followControl, followControlAndParameter } from './control-value.ts';

/** Returns the scope to provide, or nothing while there is no fact. */
export type ScopeReader = () => BoundScope | undefined;

export function openSource(controller: TagController): ScopeReader | undefined {
  const { element } = controller;
  const { scope: outer, model, bindings } = controller.context!;
  const source = compileScopeSource(element, outer, model);
  if (!source) return undefined;
  if (source.attribute === 'fact') return openDescribed(controller, source.description, source.scope);
  if (source.attribute === 'spec') {
    const observer = controller.observe(source.query);
    return () => {
      const first = observer.read()?.first;
      return first && scopeOfFirst(source.query, first, bindings, attributeOf(element, 'as'));
    };
  }
  const { scope } = source;
  const hash = attributeOf(element, 'hash');
  const read = followText(controller);
  if (source.attribute !== 'type') return () => ({ scope, bindings: new Binding(scope.variable!, read!(), bindings) });
  if (hash) return openFact(controller, reference(source.type, hash), scope);
  if (!read) return undefined;
  // A wrong hash or guid in the page's address is no mistake of the author's, so it merely finds nothing.
  const text = read();
  const { type, by } = source;
  const secret = by && readSecret(type, { [by]: text.trim() });
  const found = secret
    ? openUnlisted(controller, secret, scope)
    : !by && readHash(text)
      ? openFact(controller, reference(type, text), scope)
      : undefined;
  return whileCurrent(controller, () => read() === text, found);
}

/** The text from a scope's `param`, its `input`, or both. */
function followText(controller: TagController): (() => string) | undefined {
  const [param, input] = ['param', 'input'].map((name) => attributeOf(controller.element, name));
  if (param && input) return followControlAndParameter(controller, input, param);
  return param ? followParameter(controller, param) : input ? followControl(controller, input) : undefined;
}

/** `scope` binds one label. */
export function openFact(controller: TagController, fact: FactReference, scope: Scope, origin?: 'new' | 'shared'): ScopeReader {
  const context = controller.context!;
  const { bindings, client } = context;
  const observer = controller.follow(client.queries.observeFact(fact, context));
  const known = client.queries.describeAtOnce(fact);
  return () => {
    const node = known ?? observer.read()?.nodes?.[0];
    if (node && origin) client.queries.noteDescribed(node, origin);
    return node && { scope, bindings: new Binding(scope.labels[0].name, node, bindings) };
  };
}

function openUnlisted(controller: TagController, secret: Secret, scope: Scope): ScopeReader {
  const context = controller.context!;
  const { bindings, client } = context;
  const observer = controller.follow(client.queries.observeUnlisted(secret, context));
  return () => {
    const node = observer.read()?.nodes?.[0];
    return node && { scope, bindings: new Binding(scope.labels[0].name, node, bindings) };
  };
}

/** Starts the scope again when `isCurrent` fails. */
function whileCurrent(controller: TagController, isCurrent: () => boolean, read: ScopeReader | undefined): ScopeReader {
  return () => {
    if (!isCurrent()) controller.restart();
    return read?.();
  };
}

/** The last fact that each scope described, so that its time or guid changes only with what it was made from. */
const described = new WeakMap<TagController, { readonly inputs: readonly unknown[]; readonly record: FactRecord }>();

function openDescribed(controller: TagController, description: Description, scope: Scope): ScopeReader {
  const text = attributeOf(controller.element, 'fact');
  const observers = new Map(description.queries.map((query) => [query, controller.observe(query, true)]));
  const valuesOf = (observer: ValueObserver): unknown[] => observer.read()?.sorted.map(({ value }) => value) ?? [];
  const readInputs = (): unknown[] => [text, ...[...observers.values()].flatMap((each) => [!each.read(), ...valuesOf(each)])];
  const inputs = readInputs();

  const describe = (): FactRecord | undefined => {
    const last = described.get(controller);
    if (last && isSame(last.inputs, inputs)) return last.record;
    try {
      const now = (): string => uniqueNow(controller.context!.client);
      const record = describedRecord(description, { read: (query) => valuesOf(observers.get(query)!), now });
      described.set(controller, { inputs, record });
      return record;
    } catch (error) {
      const lacksInput = [...observers.values()].some((observer) =>
        valuesOf(observer).every((value) => isAbsent(value) || value === ''),
      );
      if (lacksInput) return undefined;
      throw error;
    }
  };
  const record = [...observers.values()].every((each) => each.read()) ? describe() : undefined;
  const isNew = description.members.some(({ source }) => source.kind === 'fresh');
  const source = record && openFact(controller, record, scope, isNew ? 'new' : 'shared');
  return whileCurrent(controller, () => isSame(inputs, readInputs()), source);
}
