// Reads a list's table from its templates and the facts, so that the rows which `limit` holds back need no place in the page.

import { Binding } from '../../../src/engine/binding.ts';
import { isAbsent, isTrue } from '../../../src/engine/item.ts';
import { asTest } from '../../../src/engine/type-uses.ts';
import { textOf } from '../../../src/markup/binding-text.ts';
import { compileBinding } from '../../../src/markup/bindings.ts';
import { attributeOf, unmasked } from '../../../src/markup/element.ts';
import { compileCan, compileScopeSource, compileSpec } from '../../../src/markup/scopes.ts';
import { isStateSlot } from '../../../src/markup/tags.ts';
import { compileAction, readAction } from '../../../src/markup/writes.ts';
import { compileQuery } from '../../../src/specification/path/compile.ts';
import type { Query } from '../../../src/specification/scope.ts';
import { providedContexts, scopeOfFirst, stampedNodes } from '../../context/tag-context.ts';
import { byId, isElement } from '../../element/dom.ts';
import { markupMistake } from '../../element/errors.ts';
import { contextOfResult, isSwitchedOn } from '../../fact-action/action.ts';
import { formatValue, readFormat } from '../../formats/format.ts';
import { recordAt, type WriteContext } from '../../writing/records.ts';
import type { WholeAnswers } from './answers.ts';
import type { CsvCell } from './csv.ts';

/** Controls and decoration hold no data, and a total in the footer would be counted twice by whoever sums its column. */
const LEFT_OUT = 'button, select, textarea, dialog, [popover], script, style, svg, [aria-hidden=true], tfoot, .fact-error';
const CHECKBOX = 'input[type=checkbox]';
const BREAKS = /^(br|div|p|li|dd|dt|h\d)$/;

/** Where a node stands. */
interface Place {
  readonly context: WriteContext;
  /** The `<fact-action>` around it. */
  readonly action?: Element | undefined;
  /** What the list or condition around it makes of one of its templates: the content, and the context of each copy. */
  readonly copiesOf?: (template: Element) => readonly [content: Node, contexts: readonly WriteContext[]];
}

/** A value in a cell, with the text that the page shows for it. */
interface Shown extends CsvCell {
  readonly text: string;
  /** A checkbox counts only in a cell that shows nothing else. */
  readonly isCheckbox?: boolean;
}

const checkbox = (isOn: boolean): Shown => ({ value: isOn, text: `${isOn}`, isCheckbox: true });

/** Stands between two rows of a list inside a cell. */
const NEXT_ROW = Symbol();

/** A cell with controls that show no data, and nothing else. A column of these is left out. */
const NO_DATA: CsvCell = { value: '' };

type Piece = string | Shown | typeof NEXT_ROW;

const isBlank = (piece: Piece): boolean => typeof piece === 'string' && !piece.trim();
const isCheckbox = (piece: Piece): boolean => typeof piece === 'object' && !!piece.isCheckbox;

interface TableRow {
  readonly cells: readonly CsvCell[];
  readonly head: Element | null;
}

/** A cell that holds one value and nothing else keeps it as a number or a day. Any other is the text that the page shows. */
function cellOf(all: readonly Piece[]): CsvCell {
  const hasOnlyCheckboxes = all.every((piece) => piece === NEXT_ROW || isBlank(piece) || isCheckbox(piece));
  const pieces = hasOnlyCheckboxes ? all : all.filter((piece) => !isCheckbox(piece));
  const filled = pieces.filter((piece) => !isBlank(piece));
  if (filled.length === 1 && typeof filled[0] === 'object') return filled[0];
  let text = '';
  for (const piece of pieces) {
    if (piece === NEXT_ROW) text = text.trimEnd().replace(/[^,;]$/, '$&,') + ' ';
    else if (typeof piece === 'object') text += piece.text;
    else text += (text.endsWith(' ') ? piece.trimStart() : piece).replace(/\s+/g, ' ');
  }
  return { value: text.trim() };
}

/** The page's own reading of templates. It is passed in, because that code is what fetches this file ahead of its use. */
export interface TemplateAccess {
  of(owner: Element): Element[];
  contentOf(template: Element): Node;
}

export class TableReader {
  readonly #templates: TemplateAccess;
  readonly #list: Element;
  readonly #answers: WholeAnswers;

  constructor(list: Element, answers: WholeAnswers, templates: TemplateAccess) {
    this.#templates = templates;
    this.#list = list;
    this.#answers = answers;
  }

  /** A list of groups may have a table in each. They become one, under the first heading. */
  async read(context: WriteContext): Promise<(readonly CsvCell[])[]> {
    const rows = await this.#rowsIn(this.#list, { context });
    const heads = rows.filter(({ head }) => head);
    const heading = heads.slice(0, heads[0]?.head!.childElementCount);
    const body = rows.filter(({ head }) => !head);
    const holdsData = (_: CsvCell, column: number): boolean =>
      body.length === 0 || body.some(({ cells }) => cells[column] !== NO_DATA);
    const columns = rows
      .reduce((widest, row) => (row.cells.length > widest.cells.length ? row : widest), rows[0])
      ?.cells.map(holdsData);
    return [...heading, ...body].map(({ cells }) => cells.filter((_, column) => columns[column]));
  }

  async #rowsIn(node: Node, place: Place): Promise<TableRow[]> {
    if (!isElement(node) || unmasked(node).localName !== 'tr') {
      return this.#inside(node, place, (child, inner) => this.#rowsIn(child, inner));
    }
    return [{ cells: await this.#cellsIn(node, place), head: node.closest('thead') }];
  }

  async #cellsIn(node: Node, place: Place): Promise<CsvCell[]> {
    if (!(node instanceof HTMLTableCellElement)) return this.#inside(node, place, (child, inner) => this.#cellsIn(child, inner));
    const pieces = await this.#piecesIn(node, place);
    const onlyActs = pieces.every(isBlank) && this.#holds(node, `button, ${CHECKBOX}`);
    return [onlyActs ? NO_DATA : cellOf(pieces), ...Array.from({ length: node.colSpan - 1 }, () => ({ value: '' }))];
  }

  /** Whether a node has such an element, also in a template that this row does not show. */
  #holds(node: ParentNode, selector: string): boolean {
    const contents = [...node.querySelectorAll('template')].map((template) => this.#templates.contentOf(template) as ParentNode);
    return !!node.querySelector(selector) || contents.some((content) => this.#holds(content, selector));
  }

  async #piecesIn(node: Node, place: Place): Promise<Piece[]> {
    if (node instanceof Text) return [node.data];
    const { context } = place;
    const element = isElement(node) ? unmasked(node) : undefined;
    // A column may be hidden and still be exported, but what a binding hides inside a cell is not true of this row.
    const mayHide = element?.hasAttribute('fact-hidden') && !(node instanceof HTMLTableCellElement);
    if (mayHide && (await this.#attribute(node as Element, 'hidden', context)) !== null) return [];
    if (element?.localName === 'fact-form') return this.#checkboxesOf(element, context);
    if (element?.matches(CHECKBOX)) {
      // One that only the user sets, as to select the row, holds no data.
      const holdsData = place.action || element.matches('[fact-checked], [checked], [disabled]');
      return holdsData ? [checkbox(await this.#isChecked(element, place))] : [];
    }
    if (element?.localName === 'fact-property') {
      const shown = await this.#shown(compileSpec(element, context.scope, context.model)!, context, element);
      // A default such as "none" would be a text in a column of numbers.
      if (!isAbsent(shown.value) || (shown.format && shown.format !== 'markdown')) return [shown];
    }
    const parts =
      element?.hasAttribute('fact-text') && compileBinding(node as Element, 'fact-text', context.scope, context.model);
    const pieces = parts
      ? await Promise.all(parts.map(async (part) => (typeof part === 'string' ? part : this.#shown(part, context))))
      : await this.#inside<Piece>(node, place, (child, inner) => this.#piecesIn(child, inner), [NEXT_ROW]);
    // A checkbox's own label is the same in every row.
    const isFixedLabel =
      element?.localName === 'label' && pieces.every((piece) => typeof piece === 'string' || isCheckbox(piece));
    if (isFixedLabel && pieces.some(isCheckbox)) return pieces.filter(isCheckbox);
    return BREAKS.test(element?.localName ?? '') ? [' ', ...pieces, ' '] : pieces;
  }

  /** As in the page, a binding comes before the state of an action. */
  async #isChecked(box: Element, { action, context }: Place): Promise<boolean> {
    const markup = action && !box.hasAttribute('fact-checked') ? readAction(action) : undefined;
    if (!markup?.create) return (await this.#attribute(box, 'checked', context)) !== null;
    const spec = compileSpec(action!, context.scope, context.model);
    const contexts = spec
      ? (await this.#answers.items(spec, context)).map((item) => contextOfResult(context, spec, item))
      : [context];
    const states = contexts.map(async (each) => {
      const compiled = compileAction(markup, each.scope, each.model);
      return compiled.state && isSwitchedOn(compiled, await this.#answers.items(compiled.state, each));
    });
    return states.length > 0 && (await Promise.all(states)).every(Boolean);
  }

  /** Of a form, only the checkboxes that show a stored bool are exported. */
  async #checkboxesOf(form: Element, context: WriteContext): Promise<Piece[]> {
    if (attributeOf(form, 'create')) return [];
    const pieces = [...form.querySelectorAll(`${CHECKBOX}[name]`)].map(async (box) => {
      const query = compileQuery(box.getAttribute('name')!, context.scope, context.model, 'value');
      return query.valueType === 'bool' ? [' ', checkbox((await this.#answers.first(query, context))?.value === true)] : [];
    });
    return (await Promise.all(pieces)).flat();
  }

  async #shown(query: Query, context: WriteContext, property?: Element): Promise<Shown> {
    const value = (await this.#answers.first(query, context))?.value;
    const format = property && readFormat(property);
    const currency = property && format === 'currency' ? await this.#attribute(property, 'currency', context) : null;
    const text = (): string => formatValue(value, format, this.#standIn(currency), query.expression);
    return {
      value,
      format,
      type: query.valueType,
      get text() {
        return text();
      },
    };
  }

  /** The value that an attribute would have in the page, where a binding may set it. */
  async #attribute(element: Element, name: string, context: WriteContext): Promise<string | null> {
    if (!unmasked(element).hasAttribute(`fact-${name}`)) return unmasked(element).getAttribute(name);
    const parts = compileBinding(element, `fact-${name}`, context.scope, context.model).map(async (part) =>
      typeof part === 'string' ? part : { value: (await this.#answers.first(part, context))?.value },
    );
    return textOf(name, await Promise.all(parts));
  }

  /** An element in a template has no `lang` around it, so this one carries the list's. */
  #standIn(currency: string | null): Element {
    const standIn = document.createElement('span');
    standIn.lang = this.#answers.language ?? '';
    standIn.setAttribute('currency', currency ?? '');
    return standIn;
  }

  /** Reads the children that a node would have in the page. `between` goes between two copies of a template. */
  async #inside<Found>(
    node: Node,
    outer: Place,
    read: (child: Node, place: Place) => Promise<Found[]>,
    between: readonly Found[] = [],
  ): Promise<Found[]> {
    if (node instanceof HTMLTemplateElement) {
      const [content, contexts] = outer.copiesOf?.(node) ?? [node, []];
      const copies = await Promise.all(
        contexts.map((context) => this.#inside(content, { context, action: outer.action }, read, between)),
      );
      return copies.flatMap((copy, index) => (index > 0 ? [...between, ...copy] : copy));
    }
    const place = isElement(node) ? await this.#placeInside(node, outer) : outer;
    if (!place) return [];
    const children: Node[] = [...unmasked(node).childNodes].filter(
      (child) => !stampedNodes.has(child) && !(isElement(child) && (isStateSlot(child) || unmasked(child).matches(LEFT_OUT))),
    );
    const isList = isElement(node) && unmasked(node).localName === 'fact-list';
    // With a template from elsewhere, the rows come at the end.
    if (isList && this.#templates.of(node).length === 0) children.push(document.createElement('template'));
    return (await Promise.all(children.map((child) => read(child, place)))).flat();
  }

  /** There is none inside a form, or inside a scope that has no fact. */
  async #placeInside(element: Element, outer: Place): Promise<Place | undefined> {
    const { context } = outer;
    switch (unmasked(element).localName) {
      case 'fact-form':
        return undefined;
      case 'fact-action':
        return { ...outer, action: element };
      case 'fact-list': {
        const id = attributeOf(element, 'template');
        const [own] = this.#templates.of(element);
        const template = id ? byId(this.#list, id) : own;
        const rows = await this.#answers.rows(element, context);
        return {
          context,
          copiesOf: (each) => (template && each === (own ?? each) ? [this.#templates.contentOf(template), rows] : [each, []]),
        };
      }
      case 'fact-if': {
        const test = compileSpec(element, context.scope, context.model);
        const write = compileCan(element, context.scope, context.model);
        const isMet = test ? isTrue(await this.#answers.items(asTest(test), context)) : !!write;
        const holds = isMet && (!write || (await this.#answers.can(write, context)));
        const isChosen = (template: Element): boolean => holds === (attributeOf(template, 'slot') !== 'else');
        return { ...outer, copiesOf: (template) => [this.#templates.contentOf(template), isChosen(template) ? [context] : []] };
      }
      case 'fact-scope': {
        const inner = await this.#scopeOf(element, context);
        return inner && { ...outer, context: { ...context, scope: inner.scope, bindings: inner.bindings } };
      }
      default:
        return outer;
    }
  }

  async #scopeOf(element: Element, context: WriteContext): Promise<Pick<WriteContext, 'scope' | 'bindings'> | undefined> {
    const source = compileScopeSource(element, context.scope, context.model);
    if (source?.attribute === 'spec') {
      const item = await this.#answers.first(source.query, context);
      return item && scopeOfFirst(source.query, item, context.bindings, attributeOf(element, 'as'));
    }
    if (source?.attribute === 'fact') {
      const fact = context.client.queries.describeAtOnce(await recordAt(context, source.description));
      if (fact) return { scope: source.scope, bindings: new Binding(source.scope.labels[0].name, fact, context.bindings) };
    }
    const provided = providedContexts.get(element);
    if (provided) return provided.blocked ? undefined : provided;
    throw markupMistake(
      'A row that is exported can hold a <fact-scope> only with "spec" or "fact". Move this one around the list.',
    );
  }
}
