// Runs in the page, and renders trees with React or as plain HTML.

import { createElement } from 'react';
import { flushSync } from 'react-dom';
import { createRoot } from 'react-dom/client';

const container = document.getElementById('app');
let root;

const toReact = (tree) => (typeof tree === 'string' ? tree : createElement(tree[0], tree[1], ...tree.slice(2).map(toReact)));

function toHtml(tree) {
  if (typeof tree === 'string') return tree;
  const [tag, props, ...children] = tree;
  const attributes = Object.entries(props).map(([name, value]) => (value === true ? name : `${name}="${value}"`));
  return `<${tag} ${attributes.join(' ')}>${children.map(toHtml).join('')}</${tag}>`;
}

window.renderWith = {
  react: (tree) => flushSync(() => (root ??= createRoot(container)).render(toReact(tree))),
  html: (tree) => void (container.innerHTML = toHtml(tree)),
};

customElements.define(
  'note-card',
  class extends HTMLElement {
    set fact({ text }) {
      this.textContent = `(${text})`;
    }
  },
);
