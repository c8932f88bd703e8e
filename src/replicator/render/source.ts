// What the renderer knows of a page before it has read any fact.

import { attributeOf, elementsIn } from '../../markup/element.ts';
import { type HtmlElement, readHtml } from './html.ts';

export class PageSource {
  readonly document: HtmlElement;
  readonly clients: readonly HtmlElement[];
  /** The client of the tags that stand in none. */
  readonly defaultClient: HtmlElement | undefined;
  readonly models: readonly HtmlElement[];
  /** The `href` of its `<base>`. */
  readonly base: string;
  /** The parameters of the address that it renders. The guid that `by` takes is a secret, and is never read. */
  readonly parameters: readonly string[];
  readonly #all: readonly HtmlElement[];

  constructor(html: string) {
    this.document = readHtml(html.replace(/^\ufeff/, ''));
    this.#all = elementsIn<HtmlElement>(this.document);
    const active = elementsIn<HtmlElement>(this.document, ({ localName }) => localName !== 'template');
    const named = (name: string): HtmlElement[] => active.filter(({ localName }) => localName === name);
    this.clients = named('fact-client');
    this.defaultClient = this.clients.findLast(({ children }) =>
      children.every(({ localName }) => /^fact-(model|messages)$/.test(localName)),
    );
    this.models = named('fact-model');
    this.base =
      named('base')
        .map((base) => attributeOf(base, 'href'))
        .find(Boolean) ?? '';
    const readers = this.#all.filter((element) => /^fact-(scope|list)$/.test(element.localName) && !attributeOf(element, 'by'));
    this.parameters = [...new Set(readers.flatMap((element) => attributeOf(element, 'param') ?? []))];
  }

  byId(id: string): HtmlElement | undefined {
    return this.#all.find((element) => element.getAttribute('id') === id);
  }

  /** The value that a control has before anybody uses it. It is not known for an element that a script defines. */
  valueOf(control: HtmlElement): string | undefined {
    const isChoice = (element: HtmlElement): boolean => /^(radio|checkbox)$/i.test(element.getAttribute('type') ?? '');
    const { localName } = control;
    if (localName === 'textarea') return control.text;
    if (localName === 'input' && !isChoice(control)) return control.getAttribute('value') ?? '';
    if (localName.includes('-') || elementsIn(control).some((inner) => inner.localName === 'template')) return undefined;
    const inside = elementsIn<HtmlElement>(control);
    if (localName === 'select') {
      const options = inside.filter((inner) => inner.localName === 'option');
      const chosen = options.findLast((option) => option.attributes.has('selected')) ?? options[0];
      return chosen && (chosen.getAttribute('value') ?? chosen.text.trim());
    }
    const name = control.getAttribute('type') === 'radio' && control.getAttribute('name');
    const choices = name ? this.#all.filter((element) => element.getAttribute('name') === name) : [control, ...inside];
    const checked = choices.find((element) => isChoice(element) && element.attributes.has('checked'));
    return checked ? (checked.getAttribute('value') ?? 'on') : '';
  }
}
