// What this folder needs of an element. A DOM element has it all, and so has one from `parse-html.ts`.

export interface MarkupParent<E extends MarkupElement = MarkupElement> {
  readonly children: Iterable<E>;
}

export interface MarkupElement extends MarkupParent {
  readonly localName: string;
  /** The content of a `<template>`. */
  readonly content?: unknown;
  getAttribute(name: string): string | null;
  getAttributeNames(): string[];
}

const UNMASKING: ProxyHandler<object> = {
  get(form, name) {
    const member = Reflect.get(Object.getPrototypeOf(form), name, form);
    return typeof member === 'function' ? member.bind(form) : member;
  },
};

/**
 * A control hides the member of its `<form>` that has its name, be that `reset`, `children` or `getAttribute`. So read the
 * members of any node that may be a form through this. The result stands in for the node only for that.
 */
export function unmasked<T extends object>(node: T): T {
  const isForm = (node as Record<symbol, unknown>)[Symbol.toStringTag] === 'HTMLFormElement';
  return isForm ? new Proxy<T>(node, UNMASKING) : node;
}

/** An attribute's text without the spaces around it. An empty attribute counts as absent. */
export function attributeOf(element: MarkupElement, name: string): string | undefined {
  return unmasked(element).getAttribute(name)?.trim() || undefined;
}

/** The id that an attribute names, with or without a `#` before it. */
export function idIn(element: MarkupElement, name: string): string | undefined {
  return attributeOf(element, name)?.replace(/^#/, '');
}

/**
 * The elements directly inside. The HTML parser puts those of a `<template>` into its content, while Vue and React
 * leave them as its children.
 */
export function childrenOf<E extends MarkupElement>(parent: MarkupParent<E>): E[] {
  const { localName, content } = unmasked(parent) as Partial<MarkupElement>;
  const inContent = localName === 'template' && content ? [...(content as MarkupParent<E>).children] : [];
  return inContent.length > 0 ? inContent : [...unmasked(parent).children];
}

/** The elements inside, in document order, those in templates too. It looks only into those that `enters` accepts. */
export function elementsIn<E extends MarkupElement>(parent: MarkupParent<E>, enters: (element: E) => boolean = () => true): E[] {
  const found: E[] = [];
  const waiting = childrenOf(parent).reverse();
  for (let element; (element = waiting.pop());) {
    found.push(element);
    if (enters(element)) for (const child of childrenOf(element as MarkupParent<E>).reverse()) waiting.push(child);
  }
  return found;
}
