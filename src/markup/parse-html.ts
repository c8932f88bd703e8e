// Reads HTML as a browser would, into elements that know where they stand in the text. Pages never load this file.

import { ErrorCodes, parse, type DefaultTreeAdapterTypes as Tree } from 'parse5';
import type { MarkupElement, MarkupParent } from './element.ts';

export class ParsedElement implements MarkupElement {
  readonly localName: string;
  /** For a `<template>`, the elements of its content. */
  readonly children: ParsedElement[] = [];
  readonly parent: ParsedElement | undefined;
  /** Whether it is written as `<tag/>`, which HTML reads as a start tag alone. */
  readonly isSelfClosed: boolean;
  readonly #node: Tree.Element;

  constructor(node: Tree.Element, parent: ParsedElement | undefined, isSelfClosed: boolean) {
    this.localName = node.tagName;
    this.parent = parent;
    this.isSelfClosed = isSelfClosed;
    this.#node = node;
  }

  /** Whether its own end tag ended it. If not, the parser did so by rules of its own. */
  get hasEndTag(): boolean {
    return Boolean(this.#node.sourceCodeLocation?.endTag);
  }

  /** Where it starts in the text. An element that the parser added has no such place. */
  get offset(): number | undefined {
    return this.#node.sourceCodeLocation?.startOffset;
  }

  /** Its own text, after blank lines that put each line where it stands in the page. */
  get placedText(): string {
    let text = '';
    for (const node of this.#node.childNodes) {
      const missing = (node.sourceCodeLocation?.startLine ?? 1) - text.split('\n').length;
      if ('value' in node) text += '\n'.repeat(Math.max(missing, 0)) + node.value;
    }
    return text;
  }

  getAttribute(name: string): string | null {
    return this.#node.attrs.find((attribute) => attribute.name === name)?.value ?? null;
  }

  getAttributeNames(): string[] {
    return this.#node.attrs.map(({ name }) => name);
  }

  /** The line on which an attribute starts, or else the tag. */
  lineOf(attribute = ''): number {
    const place = this.#node.sourceCodeLocation;
    return (place?.attrs?.[attribute] ?? place)?.startLine ?? 1;
  }
}

export function parseHtml(text: string): MarkupParent<ParsedElement> {
  const selfClosed = new Set<number | undefined>();
  const root = parse(text, {
    sourceCodeLocationInfo: true,
    onParseError({ code, startOffset }) {
      if (code === ErrorCodes.nonVoidHtmlElementStartTagWithTrailingSolidus) selfClosed.add(startOffset);
    },
  });
  const document = { children: [] as ParsedElement[] };
  const waiting: [Tree.ParentNode, ParsedElement | undefined][] = [[root, undefined]];
  for (const [node, parent] of waiting) {
    for (const child of ('content' in node ? node.content : node).childNodes) {
      if (!('tagName' in child)) continue;
      const element = new ParsedElement(child, parent, selfClosed.has(child.sourceCodeLocation?.startOffset));
      (parent ?? document).children.push(element);
      waiting.push([child, element]);
    }
  }
  return document;
}
