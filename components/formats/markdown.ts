// Shows markdown. This file is loaded when a page first needs it.

import { readMarkdown, type MarkdownNode } from '../../src/markup/markdown.ts';
import { followHeadingLinks } from './heading-links.ts';
import { createPiece, deferLayout, renderText } from './long-text.ts';

function fill<Parent extends ParentNode>(parent: Parent, nodes: readonly MarkdownNode[]): Parent {
  for (const node of nodes) {
    if (typeof node === 'string') {
      parent.append(node);
      continue;
    }
    const element = node.name === 'span' ? createPiece() : document.createElement(node.name);
    for (const [name, value] of Object.entries(node.attributes)) element.setAttribute(name, value);
    if (node.isWide) element.style.containIntrinsicInlineSize = '80ch';
    if (node.deferred !== undefined) deferLayout(element, node.deferred);
    parent.append(fill(element, node.children));
  }
  return parent;
}

export function renderMarkdown(text: string): Node {
  const nodes = readMarkdown(text);
  if (nodes) {
    const fragment = fill(new DocumentFragment(), nodes);
    followHeadingLinks(fragment);
    return fragment;
  }
  const paragraph = document.createElement('p');
  paragraph.style.whiteSpace = 'pre-wrap';
  paragraph.append(renderText(text));
  return paragraph;
}
