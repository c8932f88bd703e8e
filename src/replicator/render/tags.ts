// Goes through a page once, and gives it with the rows, values and bindings whose answers have come. A tag that has no answer
// is left for the script, with all that is inside it.

import { Binding } from '../../engine/binding.ts';
import { isAbsent, isTrue } from '../../engine/item.ts';
import { readHash } from '../../fact/hash.ts';
import { reference } from '../../fact/reference.ts';
import { textOf } from '../../markup/binding-text.ts';
import { boundNames, compileBinding } from '../../markup/bindings.ts';
import { attributeOf, elementsIn, idIn } from '../../markup/element.ts';
import { isFile } from '../../markup/files.ts';
import { formatIn, plainText, readFormat } from '../../markup/format.ts';
import { piecesOf, shortened } from '../../markup/long-text.ts';
import { type MarkdownNode, readMarkdown } from '../../markup/markdown.ts';
import { ADDED_CLASSES, MOVED, OWN_TEXT, OWN_VALUE, RENDERED, STAMPED } from '../../markup/marks.ts';
import { keyOf, nameOfRow, pagesIn, pageSizeOf, scopeOfFirst } from '../../markup/rows.ts';
import { compileScopeSource, compileSpec, errorScope, ownTemplates } from '../../markup/scopes.ts';
import { isStateSlot, PREFIX, shownSlot } from '../../markup/tags.ts';
import type { Model } from '../../model/model.ts';
import { describedRecord } from '../../specification/path/described-record.ts';
import type { Description } from '../../specification/path/description.ts';
import { nearestFact, rowScope } from '../../specification/path/scopes.ts';
import type { Scope } from '../../specification/scope.ts';
import { FactlineError } from '../../text/error.ts';
import { canonicalLanguage } from '../../text/locale.ts';
import { type PageAnswers, BoundPlace } from './answers.ts';
import { HtmlElement, type HtmlNode } from './html.ts';
import type { PublicTypes } from './public-types.ts';
import type { PageSource } from './source.ts';

/** A page with more elements than this would hold up the replicator's other work. */
const MOST_ELEMENTS = 20_000;
/** The same for the characters of its values. Every row may repeat one long value, so the size of the facts does not bound them. */
const MOST_CHARACTERS = 4_000_000;
/** Markdown that proves too complex gives no elements, but its parsing has held others up. It counts as so many. */
const ELEMENTS_OF_FAILED_MARKDOWN = 1000;

/** What stays the same from one pass to the next. */
export interface Rendering {
  readonly source: PageSource;
  /** The page's clients that name this replicator. */
  readonly clients: readonly HtmlElement[];
  readonly parameters: ReadonlyMap<string, string>;
  readonly model: Model;
  readonly types: PublicTypes;
  readonly answers: PageAnswers;
  /** The place outside every scope. */
  readonly page: BoundPlace;
}

interface Around {
  /** There is none where nothing can be rendered. */
  readonly place: BoundPlace | undefined;
  readonly language?: string | undefined;
  /** The slots of the nearest tag that has any, and the name of those that are shown. */
  readonly slots?: { readonly shown: string; readonly parent?: HtmlElement };
  /** What the nearest list or condition has stamped, and the template before which that stands. */
  readonly stamped?: { readonly before: HtmlElement; readonly nodes: readonly HtmlNode[] } | undefined;
  /** Set where the parser would end an element around this place if markdown's paragraphs, links or headings stood here. */
  readonly isInline?: boolean;
  readonly isInBody?: boolean;
}

/** A mistake in the markup leaves its tag to the script, which reports it. */
function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof FactlineError) return undefined;
    throw error;
  }
}

function mark(element: HtmlElement, part: string): void {
  element.set(RENDERED, `${element.getAttribute(RENDERED) ?? ''} ${part}`.trim());
}

/** The script lays each piece of a long text out as a block. A strict policy forbids that style here, so they get line breaks. */
function linesOf(text: string): HtmlNode[] {
  return piecesOf(text).flatMap((piece, index) => (index > 0 ? [new HtmlElement('br'), piece] : piece));
}

function htmlOf(nodes: readonly MarkdownNode[]): HtmlNode[] {
  return nodes.flatMap((node, index) => {
    if (typeof node === 'string') return node;
    if (node.name !== 'span') return new HtmlElement(node.name, Object.entries(node.attributes), htmlOf(node.children));
    return [...(index > 0 ? [new HtmlElement('br')] : []), ...htmlOf(node.children)];
  });
}

export class Pass {
  /** Whether the fact that the page is about is known not to be public. */
  isMissing = false;
  /** Whether a value is shown as a distance from now. */
  hasRelativeTime = false;
  readonly document: HtmlElement;
  readonly #rendering: Rendering;
  /** What goes to the head, where search engines and link previews look for it. */
  readonly #moved: HtmlElement[] = [];
  /** The controls that scopes read, with the texts that the address has for them. */
  readonly #filled = new Map<HtmlElement, string>();
  readonly #inputs = new Map<HtmlElement, HtmlElement>();
  #elements = 0;
  #characters = 0;

  constructor(rendering: Rendering) {
    const { source, clients, page } = (this.#rendering = rendering);
    const place = clients.includes(source.defaultClient!) ? page : undefined;
    this.document = new HtmlElement('', [], this.#nodes(source.document, { place }));
    const [head] = this.document.children[0].children;
    head.nodes.push(...this.#moved);
    for (const [control, text] of this.#filled) {
      this.#inputs.get(control)?.set(OWN_VALUE, control.getAttribute('value') ?? '');
      this.#inputs.get(control)?.set('value', text);
    }
  }

  #count(elements: number, characters: number): void {
    if ((this.#elements += elements) > MOST_ELEMENTS)
      throw new RangeError(`It has over ${MOST_ELEMENTS} elements. Give its lists a limit.`);
    if ((this.#characters += characters) > MOST_CHARACTERS)
      throw new RangeError(`Its values have over ${MOST_CHARACTERS} characters. Give its lists a limit.`);
  }

  #nodes(parent: HtmlElement, around: Around, nodes: readonly HtmlNode[] = parent.nodes): HtmlNode[] {
    return nodes.flatMap((node) => {
      if (!(node instanceof HtmlElement)) return node;
      if (node.localName === 'template') return node === around.stamped?.before ? [...around.stamped.nodes, node] : node;
      return this.#element(node, parent, around);
    });
  }

  #element(source: HtmlElement, parent: HtmlElement, outer: Around, stampedAs?: string): HtmlElement {
    this.#count(1, 0);
    const { localName } = source;
    const element = source.copy();
    const [lang, { slots }] = [source.getAttribute('lang'), outer];
    const isSlot = slots && (slots.parent ?? parent) === parent && isStateSlot(source);
    const isHidden = isSlot && source.getAttribute('slot') !== slots.shown;
    const around = {
      ...outer,
      place: isHidden ? undefined : outer.place,
      language: lang === null ? outer.language : canonicalLanguage(lang),
      isInline: outer.isInline || /^(p|a|h\d)$/.test(localName),
      isInBody: outer.isInBody || localName === 'body',
    };
    if (isSlot) element.set('hidden', isHidden ? '' : null);
    if (stampedAs) element.set(STAMPED, stampedAs);
    if (localName === 'input' && /^(text|search)?$/i.test(source.getAttribute('type') ?? '')) this.#inputs.set(source, element);
    element.nodes = this.#content(source, element, around);
    const { place } = around;
    if (place) for (const name of boundNames(source)) attempt(() => this.#bind(source, element, name, place));

    const isForHead = /^(title|meta)$/.test(localName) || (localName === 'link' && source.getAttribute('rel') === 'canonical');
    if (!isForHead || !place || !around.isInBody || !source.isHtml || source.attributes.has('itemprop')) return element;
    if (!element.attributes.has(RENDERED) && !stampedAs) return element;
    element.set(MOVED, String(this.#moved.push(element)));
    return new HtmlElement('meta', [[MOVED, String(this.#moved.length)]]);
  }

  #content(source: HtmlElement, element: HtmlElement, around: Around): HtmlNode[] {
    const { clients, page } = this.#rendering;
    switch (source.isHtml && source.localName) {
      case 'template':
        return source.nodes;
      case 'fact-client':
        return this.#nodes(source, { ...around, place: clients.includes(source) ? page : undefined });
      case 'fact-model':
      case 'fact-messages':
        element.set('hidden', '');
        return source.nodes;
      case 'fact-form':
      case 'fact-action':
        return this.#nodes(source, { ...around, slots: { shown: 'ready' } });
      case 'fact-scope': {
        const place = around.place && attempt(() => this.#scope(source, around.place!));
        return this.#nodes(source, { ...around, place, slots: this.#setState(source, element, place ? 'ready' : 'loading') });
      }
      case 'fact-list':
        return this.#list(source, element, around);
      case 'fact-if':
        return this.#nodes(source, { ...around, stamped: attempt(() => this.#condition(source, element, around)) });
      case 'fact-property':
        return attempt(() => this.#property(source, element, around)) ?? this.#nodes(source, { ...around, place: undefined });
      default:
        return this.#nodes(source, around);
    }
  }

  #setState(source: HtmlElement, element: HtmlElement, state: string): Around['slots'] & {} {
    element.set('state', state);
    if (state !== 'loading') mark(element, 'tag');
    return { shown: shownSlot(source.children, state, state === 'empty', true), parent: source };
  }

  #scope(source: HtmlElement, place: BoundPlace): BoundPlace | undefined {
    const { model, answers, types } = this.#rendering;
    const from = place.keep(source, 'source', () => compileScopeSource(source, place.scope, model));
    if (!from) return undefined;
    if (from.attribute === 'fact') return this.#described(source, place, from.description, from.scope);
    if (from.attribute === 'spec') {
      const first = answers.value(place, source, from.query)?.first;
      const bound = first && scopeOfFirst(from.query, first, place.bindings, attributeOf(source, 'as'));
      return bound && place.inside(source, plainText(first.fact) + plainText(first.value), bound, first.fact?.present);
    }
    // What a secret opens is for the one who holds it, and never for a page that anybody may be sent.
    if (from.attribute === 'type' && from.by) return undefined;
    const { scope } = from;
    const text = (from.attribute === 'type' && attributeOf(source, 'hash')) || this.#textFor(source);
    if (text === undefined) return undefined;
    if (from.attribute !== 'type') {
      return place.inside(source, '', { scope, bindings: new Binding(scope.variable!, text, place.bindings) });
    }
    const inner = readHash(text) ? answers.fact(place, source, reference(from.type, text), scope) : null;
    if (inner === null && text && !nearestFact(place.scope) && types.has(from.type)) this.isMissing = true;
    return inner ?? undefined;
  }

  /** The text from a scope's `param` or `input`. A browser keeps the fragment of the address to itself. */
  #textFor(scope: HtmlElement): string | undefined {
    const { source, parameters } = this.#rendering;
    const [param, input] = [attributeOf(scope, 'param'), idIn(scope, 'input')];
    if (param === '#' || !(param ?? input)) return undefined;
    const [text, control] = [parameters.get(param!), input ? source.byId(input) : undefined];
    if (control && text !== undefined) this.#filled.set(control, text);
    return text ?? (input ? control && source.valueOf(control) : '');
  }

  /** A fact with a fresh time or guid is another one on each device. */
  #described(source: HtmlElement, place: BoundPlace, description: Description, scope: Scope): BoundPlace | undefined {
    const { answers } = this.#rendering;
    if (description.members.some((member) => member.source.kind === 'fresh')) return undefined;
    const inputs = new Map(description.queries.map((query) => [query, answers.value(place, source, query)?.sorted]));
    if (![...inputs.values()].every(Boolean)) return undefined;
    const now = (): string => new Date().toISOString();
    const read: Parameters<typeof describedRecord>[1]['read'] = (query) => inputs.get(query)!.map(({ value }) => value);
    const record = place.keep(source, 'record', () => describedRecord(description, { read, now }));
    return answers.fact(place, source, record, scope) ?? undefined;
  }

  #list(source: HtmlElement, element: HtmlElement, around: Around): HtmlNode[] {
    const { place } = around;
    const [anchor] = place?.keep(source, 'templates', () => ownTemplates<HtmlElement>(source)) ?? [];
    const rows = place && attempt(() => this.#rows(source, element, anchor, place, around));
    const slots = this.#setState(source, element, !rows ? 'loading' : rows.length > 0 ? 'ready' : 'empty');
    const scope = place && errorScope(place.scope);
    const inner = scope && place.inside(source, 'slots', { scope, bindings: new Binding(scope.variable!, '', place.bindings) });
    const nodes = rows?.flat() ?? [];
    const content = this.#nodes(source, { ...around, place: inner, slots, stamped: anchor && { before: anchor, nodes } });
    return anchor ? content : [...content, ...nodes];
  }

  /** Rows that a script makes, with `item` or in a framework, are left to it. */
  #rows(
    list: HtmlElement,
    element: HtmlElement,
    anchor: HtmlElement | undefined,
    place: BoundPlace,
    around: Around,
  ): HtmlNode[][] | undefined {
    const { source, model, answers, parameters } = this.#rendering;
    const id = idIn(list, 'template');
    const template = id ? source.byId(id) : anchor;
    const query = place.keep(list, 'spec', () => compileSpec(list, place.scope, model));
    if (!query || template?.localName !== 'template' || attributeOf(list, 'item')) return undefined;
    const size = pageSizeOf(list);
    const count = size * pagesIn(parameters.get(attributeOf(list, 'param')!), size);
    const results = answers.list(place, list, query, count, around.language);
    if (results && (results.size > count || results.hasMore)) element.set('has-more', '');
    return results?.rows.slice(0, count).map((row) => {
      const { fact } = row.item;
      const name = nameOfRow(keyOf(row, query));
      const bound = { scope: rowScope(query, fact?.type, attributeOf(list, 'as')), bindings: row.bindings ?? place.bindings };
      return this.#stamp(template, name, { ...around, place: place.inside(list, `row ${name}`, bound, true) });
    });
  }

  /** A condition with `can` depends on the user, so it is left to the script. */
  #condition(source: HtmlElement, element: HtmlElement, around: Around): Around['stamped'] {
    const { model, answers } = this.#rendering;
    const { place } = around;
    const query = !attributeOf(source, 'can') && place?.keep(source, 'spec', () => compileSpec(source, place.scope, model));
    const results = query && answers.value(place!, source, query, true);
    if (!results) return undefined;
    const holds = isTrue(results.items);
    const template = ownTemplates<HtmlElement>(source).find((each) => (each.getAttribute('slot') === 'else') !== holds);
    this.#setState(source, element, results.isEmpty ? 'empty' : 'ready');
    return template && { before: template, nodes: this.#stamp(template, String(holds), around) };
  }

  /** Loose text gets an element of its own, as it does in the browser, since a text can carry no mark. */
  #stamp(template: HtmlElement, name: string, around: Around): HtmlNode[] {
    const inside = { ...around, stamped: undefined };
    return template.nodes.map((node) => {
      const top =
        typeof node === 'string' && node.trim()
          ? new HtmlElement(template.isHtml ? 'span' : 'tspan', [], [node], template.isHtml)
          : node;
      return top instanceof HtmlElement ? this.#element(top, template, inside, name) : top;
    });
  }

  #property(source: HtmlElement, element: HtmlElement, { place, language, isInline }: Around): HtmlNode[] | undefined {
    const { model, answers } = this.#rendering;
    const format = readFormat(source);
    if (!place || (format === 'markdown' && isInline)) return undefined;
    const results = answers.value(
      place,
      source,
      place.keep(source, 'spec', () => compileSpec(source, place.scope, model)!),
    );
    if (!results) return undefined;
    const { value, fact } = results.first ?? {};
    let nodes: HtmlNode[] | undefined;
    if (!isAbsent(value)) {
      const text = formatIn(language, value, format, source, results.expression);
      this.#count(0, text.length);
      const markdown = format === 'markdown' ? place.keep(source, `markdown ${text}`, () => readMarkdown(text)) : undefined;
      if (format === 'markdown' && !markdown) return void this.#count(ELEMENTS_OF_FAILED_MARKDOWN, 0);
      nodes = markdown ? htmlOf(markdown) : linesOf(text);
      // Markdown can define an address once, and link to it many times.
      for (const { attributes } of elementsIn<HtmlElement>(new HtmlElement('', [], nodes)))
        this.#count(1, [...attributes.values()].join('').length);
      this.hasRelativeTime ||= format === 'relative';
      // The default comes back if the value goes.
      element.set(OWN_TEXT, source.text);
      if (source.children.length > 0) nodes.push(new HtmlElement('template', [], source.nodes));
    }
    this.#setState(source, element, fact?.conflict ? 'conflict' : results.isEmpty ? 'empty' : 'ready');
    return nodes;
  }

  /** A bound file is left to the script, since it has no address until a device has downloaded it. */
  #bind(source: HtmlElement, element: HtmlElement, attribute: string, place: BoundPlace): void {
    const { model, answers } = this.#rendering;
    const name = attribute.slice(PREFIX.length);
    const parts = place
      .keep(source, attribute, () => compileBinding(source, attribute, place.scope, model))
      .map((part) => (typeof part === 'string' ? part : answers.value(place, source, part)));
    if (!parts.every((part) => part !== undefined) || (name === 'text' && !source.takesText) || !/^[a-z_][\w:.-]*$/i.test(name))
      return;
    const items = parts.map((part) => (typeof part === 'string' ? part : (part.first ?? { value: undefined })));
    if (name !== 'text' && items.some((item) => typeof item !== 'string' && isFile(name, item))) return;
    const text = textOf(name, items);
    this.#count(0, text?.length ?? 0);
    mark(element, attribute);
    if (name === 'text') {
      const holdsOnlyText = !source.isHtml || /^(title|option)$/.test(source.localName);
      element.nodes =
        source.localName === 'textarea' ? [text ?? ''] : holdsOnlyText ? [shortened(text ?? '')] : linesOf(text ?? '');
    } else if (name === 'class') {
      const own: string[] = source.getAttribute('class')?.match(/\S+/g) ?? [];
      const added = [...new Set(text?.match(/\S+/g))].filter((each) => !own.includes(each));
      if (added.length > 0) element.set('class', [...own, ...added].join(' '));
      element.set(ADDED_CLASSES, added.join(' ') || null);
    } else {
      element.set(name, text);
    }
  }
}
