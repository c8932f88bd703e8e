// A page as a tree, which is read as a browser would read it, and written so that a browser reads the same tree again.

import { type DefaultTreeAdapterTypes as Tree, html, parse } from 'parse5';
import type { MarkupElement } from '../../markup/element.ts';

/** A string is text, and is always escaped. `source` is HTML that the page's author wrote, such as a comment or a script. */
export type HtmlNode = HtmlElement | string | { readonly source: string };

const VOID = /^(area|base|basefont|bgsound|br|col|embed|frame|hr|img|input|keygen|link|meta|param|source|track|wbr)$/;
/** The parser drops a line break that comes first in one of these. */
const DROPS_LINE_BREAK = /^(pre|textarea|listing)$/;
const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\r': '&#13;',
  '\0': '\ufffd',
};

export class HtmlElement implements MarkupElement {
  readonly localName: string;
  readonly attributes: Map<string, string>;
  /** For a `<template>`, the nodes of its content. */
  nodes: HtmlNode[];
  /** It is false inside `<svg>` and `<math>`. */
  readonly isHtml: boolean;

  constructor(localName: string, attributes: Iterable<readonly [string, string]> = [], nodes: HtmlNode[] = [], isHtml = true) {
    this.localName = localName;
    this.attributes = new Map(attributes);
    this.nodes = nodes;
    this.isHtml = isHtml;
  }

  get children(): HtmlElement[] {
    return this.nodes.filter((node) => node instanceof HtmlElement);
  }

  get text(): string {
    return this.nodes.map((node) => (node instanceof HtmlElement ? node.text : typeof node === 'string' ? node : '')).join('');
  }

  /** Whether HTML has a way to write any text as its content. */
  get takesText(): boolean {
    return (
      !this.isHtml || !(VOID.test(this.localName) || this.localName === 'template' || html.hasUnescapedText(this.localName, true))
    );
  }

  getAttribute(name: string): string | null {
    return this.attributes.get(name) ?? null;
  }

  getAttributeNames(): string[] {
    return [...this.attributes.keys()];
  }

  /** Sets an attribute, or with `null` removes it. */
  set(name: string, value: string | null): void {
    if (value === null) this.attributes.delete(name);
    else this.attributes.set(name, value);
  }

  /** The copy has the same nodes, and not copies of them. */
  copy(): HtmlElement {
    return new HtmlElement(this.localName, this.attributes, this.nodes, this.isHtml);
  }
}

function readNodes(parent: Tree.ParentNode, text: string, isRaw = false): HtmlNode[] {
  return ('content' in parent ? parent.content : parent).childNodes.map((node) => {
    if ('value' in node) return isRaw ? { source: node.value } : node.value;
    if ('data' in node) return { source: `<!--${node.data}-->` };
    if (!('tagName' in node)) return { source: /<!doctype[^>]*>/i.exec(text)?.[0] ?? '' };
    const isHtml = node.namespaceURI === html.NS.HTML;
    const attributes = node.attrs.map(({ prefix, name, value }) => [prefix ? `${prefix}:${name}` : name, value] as const);
    const nodes = readNodes(node, text, isHtml && html.hasUnescapedText(node.tagName, true));
    return new HtmlElement(node.tagName, attributes, nodes, isHtml);
  });
}

/** The document, as an element with no name. */
export function readHtml(text: string): HtmlElement {
  return new HtmlElement('', [], readNodes(parse(text), text));
}

export function writeHtml(node: HtmlNode): string {
  if (typeof node === 'string') return node.replace(/[&<>\r\0]/g, (sign) => ESCAPES[sign]);
  if (!(node instanceof HtmlElement)) return node.source;
  const { localName, attributes, nodes, isHtml } = node;
  const content = nodes.map(writeHtml).join('');
  if (!localName) return content;
  let tag = `<${localName}`;
  for (const [name, value] of attributes)
    tag += value ? ` ${name}="${writeHtml(value).replaceAll('"', ESCAPES['"'])}"` : ` ${name}=""`;
  if (isHtml && VOID.test(localName)) return `${tag}>`;
  return `${tag}>${isHtml && DROPS_LINE_BREAK.test(localName) && content.startsWith('\n') ? '\n' : ''}${content}</${localName}>`;
}

/**
 * The first element inside which two trees nest their elements differently. A script can build trees that no HTML stands for,
 * such as a `<div>` in a `<p>`, and a browser would take those apart.
 */
export function firstDifference(built: HtmlElement, read: HtmlElement): HtmlElement | undefined {
  const [ours, theirs] = [built.children, read.children];
  for (const [index, child] of ours.entries()) {
    const difference = child.localName === theirs[index]?.localName ? firstDifference(child, theirs[index]) : built;
    if (difference) return difference;
  }
  return ours.length === theirs.length ? undefined : built;
}
