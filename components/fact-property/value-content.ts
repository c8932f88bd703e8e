import { PIECE_LENGTH } from '../../src/markup/long-text.ts';
import { OWN_TEXT } from '../../src/markup/marks.ts';
import { isTranslated, writeAttribute } from '../element/dom.ts';
import { renderText } from '../formats/long-text.ts';

function hasSameNodes({ childNodes }: Element, content: Node): boolean {
  content.normalize();
  return (
    childNodes.length === content.childNodes.length &&
    [...childNodes].every((node, index) => node.isEqualNode(content.childNodes[index]))
  );
}

/** The children of an element that shows a value in place of its own content, which comes back when the value goes. */
export class ValueContent {
  readonly #element: Element;
  /** The text of the value, while one is shown. */
  #text: string | undefined;
  /** The nodes that stand for the value: a text node, or rich content. */
  #shown: Text | readonly Node[] | undefined;
  /** The element's own content meanwhile. If that is one text node, the value reuses the node and only its text is kept. */
  #own: string | readonly Node[] = '';
  #render: ((text: string) => Node) | undefined;
  #isNoted = false;

  constructor(element: Element) {
    this.#element = element;
  }

  /** Shows text, through `render` if there is one; with no text, the element's own content. */
  show(text: string | undefined, render?: (text: string) => Node): void {
    const element = this.#element;
    const shown = this.#shown;
    if (text === this.#text && render === this.#render && this.#isTranslated) return;
    if (text && text.length > PIECE_LENGTH) render ??= renderText;
    if (text === undefined) {
      if (shown instanceof Text && typeof this.#own === 'string' && this.#isIntact(shown)) shown.data = this.#own;
      else if (shown) element.replaceChildren(...[this.#own].flat());
      this.#shown = undefined;
    } else if (render) {
      if (text === this.#text && render === this.#render && Array.isArray(shown) && this.#isIntact(shown)) return;
      this.#render = render;
      if (!shown) this.#own = [...element.childNodes];
      const content = render(text);
      // What the server has rendered keeps its nodes, and so its pictures and the visitor's selection.
      if (!shown || this.#text !== undefined || !hasSameNodes(element, content)) element.replaceChildren(content);
      this.#shown = [...element.childNodes];
    } else {
      const { firstChild } = element;
      this.#render = undefined;
      const lone = firstChild instanceof Text && !firstChild.nextSibling ? firstChild : undefined;
      const former = lone?.data;
      if (!shown) this.#own = former ?? [...element.childNodes];
      if (!lone) element.replaceChildren(text);
      else if (former !== text) lone.data = text;
      this.#shown = lone ?? (element.firstChild as Text);
    }
    this.#text = text;
  }

  /** Takes what the server has rendered as the value. Own content that is more than text comes after it, in a template. */
  adopt(): void {
    const element = this.#element;
    const text = element.getAttribute(OWN_TEXT);
    if (text === null) return;
    const template = element.querySelector('template');
    template?.remove();
    element.removeAttribute(OWN_TEXT);
    this.#own = template ? [...template.content.childNodes] : text;
    this.#shown = [...element.childNodes];
  }

  /** Call it before `show`, on an element that may be copied or be a copy. */
  noteOwnText(willShowValue: boolean): void {
    const element = this.#element;
    if (!this.#isNoted && element.hasAttribute(OWN_TEXT)) element.textContent = element.getAttribute(OWN_TEXT);
    writeAttribute(element, OWN_TEXT, willShowValue ? this.#ownText : null);
    this.#isNoted = true;
  }

  /** Takes whatever somebody else has put in the element as its own content. Tells whether there was any. */
  takeForeign(): boolean {
    const shown = this.#shown;
    if (!shown || this.#isIntact(shown) || this.#isTranslated) return false;
    const isOurs = (node: Node): boolean =>
      shown instanceof Text ? node === shown && shown.data === this.#text : shown.includes(node);
    const nodes = [...this.#element.childNodes];
    const foreign = nodes.filter((node) => !isOurs(node));
    // What was added beside the value joins the former content; what took its place is the whole content.
    if (foreign.length === 0) return true;
    this.#element.replaceChildren(...(foreign.length < nodes.length ? [this.#own].flat() : []), ...foreign);
    this.#shown = this.#text = undefined;
    return true;
  }

  get #ownText(): string {
    const own = this.#shown ? [this.#own].flat() : [this.#element];
    return own.map((part) => (typeof part === 'string' ? part : part instanceof Comment ? '' : part.textContent)).join('');
  }

  get #isTranslated(): boolean {
    return this.#shown instanceof Text && isTranslated(this.#element);
  }

  #isIntact(shown: Text | readonly Node[]): boolean {
    const { firstChild, lastChild } = this.#element;
    if (shown instanceof Text) return firstChild === shown && lastChild === shown && shown.data === this.#text;
    return firstChild === (shown[0] ?? null) && lastChild === (shown.at(-1) ?? null);
  }
}
