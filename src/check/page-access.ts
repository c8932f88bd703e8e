// What a page reads from a replicator and writes to it. Mistakes in its paths and descriptions are reported on the way.

import { asTest, typeUsesOf, type TypeUses } from '../engine/type-uses.ts';
import { attributeOf, elementsIn, idIn } from '../markup/element.ts';
import { compileDrop, compileReorder } from '../markup/moves.ts';
import type { ParsedElement } from '../markup/parse-html.ts';
import { compileCan, compileSpec, rowScopes, sourceAttributeOf } from '../markup/scopes.ts';
import { isOn, refuseMarkup } from '../markup/tags.ts';
import { walkMarkup, type Surroundings } from '../markup/walk.ts';
import { compileAction, compileWhenEmpty, editedProperty, readAction } from '../markup/writes.ts';
import { isRequired, ownerOf, USER_TYPE } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import { mistakeIn } from '../policy/rules.ts';
import { composeQuery } from '../specification/compose.ts';
import { stockSpecifications } from '../specification/portable.ts';
import { feedsOf } from '../specification/feeds.ts';
import { parseSpecification } from '../specification/parse.ts';
import { compileTemplate } from '../specification/path/compile.ts';
import { describeEdit, type Description } from '../specification/path/description.ts';
import { describeWhole, formTargetsOf } from '../specification/path/form-targets.ts';
import { isJinaga } from '../specification/path/jinaga-query.ts';
import { compilePermission, outlineOf, type PublishedRule } from '../specification/path/permission.ts';
import { PAGE_SCOPE } from '../specification/path/scopes.ts';
import { printSpecification } from '../specification/print.ts';
import { NO_PROJECTION } from '../specification/rewrite.ts';
import { ME, type Query } from '../specification/scope.ts';
import type { Specification } from '../specification/tree.ts';
import { messageOf, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { checkFileSource } from './file-mistakes.ts';
import type { Findings } from './findings.ts';
import type { Page, PagePlace } from './page.ts';
import { checkRoles } from './roles.ts';

export interface PageRead extends PagePlace {
  /** What the replicator is asked for. */
  readonly feed: Specification;
  /** What the element itself does with the types of its feeds. */
  readonly uses: TypeUses;
  /** Whether it is in a part of the page that depends on who the user is. */
  readonly isPersonal: boolean;
  readonly isForEditing: boolean;
}

export interface PageWrite extends PagePlace {
  readonly type: string;
  /** The role that the page fills with the current user, if there is one. */
  readonly userRole?: string | undefined;
  /** A described predecessor is written only if the replicator lacks it. */
  readonly mayBeStored: boolean;
}

export interface PageLink extends PagePlace {
  readonly type: string;
  readonly member: string;
}

export interface PageAccess {
  readonly model: Model;
  readonly reads: readonly PageRead[];
  readonly writes: readonly PageWrite[];
  /** The scopes that open a fact by a guid. */
  readonly links: readonly PageLink[];
}

const namesUser = (queries: readonly Query[]): boolean => queries.some(({ given }) => given.some(({ name }) => name === ME));
const nameOf = (control: ParsedElement): string => attributeOf(control, 'name') ?? '';
const isCustom = ({ localName }: ParsedElement): boolean => localName.includes('-');

/** Whether a custom element with a name is a control shows only once its script has run. */
function mayBeControl(element: ParsedElement): boolean {
  const isPlainButton = /^(button|reset)$/i.test(attributeOf(element, 'type') ?? '');
  const isNative = /^(input|select|textarea|button)$/.test(element.localName) && !isPlainButton;
  return nameOf(element) !== '' && (isNative || isCustom(element));
}

/** The descriptions inside one, such as that of the site in `Blog.Post[site = Blog.Site[…]]`. */
function nestedIn({ members }: Description): Description[] {
  return members.flatMap(({ source }) =>
    source.kind === 'description' ? [source.description, ...nestedIn(source.description)] : [],
  );
}

function userRoleOf({ members }: Description): string | undefined {
  return members.find(({ member, source }) => member.type === USER_TYPE && source.kind === 'query' && namesUser([source.query]))
    ?.member.name;
}

/** A description that lacks a required member fails at every save. A bool is exempt, since a checkbox may give it. */
function requireAllMembers({ type, members }: Description): void {
  const lacking = members.find(({ member, source }) => source.kind === 'missing' && isRequired(member) && member.type !== 'bool');
  if (lacking) refuseMarkup(`Nothing gives ${type.name} its "${lacking.member.name}". Assign it, or name a control for it.`);
}

/** Reads a feed as the replicator will. The position in its message is dropped, since it means nothing in the page. */
function requireWithinLimits(feed: Specification): void {
  try {
    feedsOf(parseSpecification(printSpecification(feed)));
  } catch (error) {
    refuseMarkup(`The replicator would refuse its request. ${messageOf(error).replace(/ \(line .*/, '')}`);
  }
}

class AccessFinder implements PageAccess {
  readonly model: Model;
  readonly reads: PageRead[] = [];
  readonly writes: PageWrite[] = [];
  readonly links: PageLink[] = [];
  readonly #page: Page;
  readonly #rules: readonly PublishedRule[];
  readonly #findings: Findings;

  constructor(page: Page, model: Model, rules: readonly PublishedRule[], findings: Findings) {
    this.#rules = rules;
    this.model = model;
    this.#page = page;
    this.#findings = findings;
  }

  find(): void {
    const page = this.#page;
    try {
      walkMarkup(page.document, PAGE_SCOPE, this.model, {
        enter: (element, around) => this.#enter(element, around),
        read: (queries, element, attribute, around) => this.#readAttribute(queries, element, attribute, around),
        mistake: (error, element, attribute) => this.#report(error, page.placeOf(element, attribute)),
        templateById: (id) => this.#byId(id, '<template>', page.all('template')),
      });
    } catch (error) {
      this.#findings.problem({ file: page.file, line: 1 }, mistakeIn(page.file, error).message);
    }
  }

  #enter(element: ParsedElement, around: Surroundings): boolean {
    const tag = element.localName;
    if (tag === 'fact-scope') this.#scope(element, around);
    // A form that the parser has cut short has lost its controls, and that is reported already.
    if (tag === 'fact-form' && element.hasEndTag) this.#form(element, around);
    if (tag === 'fact-action') this.#action(element, around);
    if (tag === 'fact-if') this.#permission(element, around);
    if (tag === 'fact-conflict') this.#editor(element, around);
    return true;
  }

  #readAttribute(queries: readonly Query[], element: ParsedElement, attribute: string, around: Surroundings): void {
    const place = this.#page.placeOf(element, attribute);
    const spec = attribute === 'spec' ? (element.getAttribute('spec') ?? '') : undefined;
    if (spec && isJinaga(spec)) checkRoles(parseSpecification(spec), this.model, place, this.#findings);
    checkFileSource(this.#page, element, attribute, queries, this.model, this.#findings);
    const isEditor = spec !== undefined && element.localName === 'fact-property' && isOn(element, 'editable');
    this.#read(queries, place, around, isEditor, spec !== undefined && element.localName === 'fact-if');
    if (isEditor) this.#editor(element, around);
    if (attribute === 'order' && element.localName === 'fact-list') this.#moves(element, around);
  }

  /** `row` is what is around one of the list's rows. */
  #moves(list: ParsedElement, row: Surroundings): void {
    const writes = {
      order: () => [compileReorder(list, row.scope, this.model) ?? []].flat(),
      drop: () => compileDrop(list, row.scope, this.model),
    };
    for (const [attribute, compile] of Object.entries(writes)) {
      this.#at(list, attribute, (place) => {
        for (const { description } of compile()) {
          requireAllMembers(description);
          this.#read(description.queries, place, row, true);
          this.#write(description, place, row);
        }
      });
    }
  }

  #scope(scope: ParsedElement, around: Surroundings): void {
    const source = sourceAttributeOf(scope);
    const place = this.#page.placeOf(scope, source);
    const [type, id] = [attributeOf(scope, 'type'), idIn(scope, 'input')];
    if (!source) this.#findings.note(place, 'A script sets the fact of this <fact-scope>, so it was not checked.');
    if (id) this.#at(scope, 'input', () => this.#byId(id, 'control', this.#page.elements));
    if (source !== 'type' || !(this.model.isEmpty || this.model.get(type!))) return;
    const member = attributeOf(scope, 'by');
    if (member) this.links.push({ ...place, type: type!, member });
    const feed = { given: [{ name: 'fact', type: type!, conditions: [] }], matches: [], projection: NO_PROJECTION };
    this.reads.push({ ...place, feed, uses: typeUsesOf(feed), isPersonal: namesUser(around.queries), isForEditing: false });
  }

  #form(form: ParsedElement, around: Surroundings): void {
    const inside = elementsIn(form, ({ localName }) => localName !== 'fact-form');
    const native = inside.find(({ localName }) => localName === 'form');
    const id = native && attributeOf(native, 'id');
    const attached = id ? this.#page.elements.filter((element) => attributeOf(element, 'form') === id) : [];
    const controls = [...inside, ...attached].filter(mayBeControl);
    if (!native && controls.some((control) => !isCustom(control))) {
      const message = 'Put a <form> inside it, around the controls, and none around it: the parser drops a form in a form.';
      this.#at(form, 'create', () => refuseMarkup(message));
    }
    const plan = this.#at(form, 'create', () => this.#planOf(form, controls, around));
    if (!plan) return;
    const planned = plan.targets.flatMap(({ fields }) => fields.map(({ name }) => name));
    const knowsAllControls =
      controls.every((control) => planned.includes(nameOf(control))) &&
      !inside.some((element) => attributeOf(element, 'fact-name'));

    for (const target of plan.targets.filter(({ describe }) => describe)) {
      const control = target.property && controls.find((each) => nameOf(each) === target.fields[0]?.name);
      this.#at(control ?? form, control ? 'name' : 'create', (place) => {
        const description = describeWhole(target)!;
        if (knowsAllControls && !ownerOf(description.type)) requireAllMembers(description);
        // The properties of a fact that the form is yet to make have no versions to ask for.
        if (target.exists || !target.property) this.#read(description.queries, place, around, true);
        this.#write(description, place, around);
        for (const { type } of target.fields.flatMap(({ path }) => path.slice(0, -1))) {
          this.writes.push({ ...place, type, mayBeStored: false });
        }
      });
    }
    if (!native) return;
    this.#at(native, 'action', (place) => {
      const parts = compileTemplate(native.getAttribute('action') ?? '', plan.scope, this.model);
      const queries = parts.filter((part) => typeof part !== 'string');
      this.#read(queries, place, around, false);
    });
  }

  /** A control with a wrong name is reported where it stands, and the others are tried without it. */
  #planOf(form: ParsedElement, controls: readonly ParsedElement[], around: Surroundings): ReturnType<typeof formTargetsOf> {
    try {
      return formTargetsOf({ scope: around.scope, model: this.model }, attributeOf(form, 'create'), [
        ...new Set(controls.map(nameOf)),
      ]);
    } catch (error) {
      const prefixOf = (control: ParsedElement) => `In the control name=${quote(nameOf(control))}: `;
      const wrong = controls.find((control) => messageOf(error).startsWith(prefixOf(control)));
      if (!wrong) throw error;
      if (!isCustom(wrong)) this.#at(wrong, 'name', () => refuseMarkup(messageOf(error).slice(prefixOf(wrong).length)));
      const others = controls.filter((control) => nameOf(control) !== nameOf(wrong));
      return this.#planOf(form, others, around);
    }
  }

  #action(action: ParsedElement, outer: Surroundings): void {
    const markup = readAction(action);
    if (!markup.create) return;
    const targets = this.#at(action, 'spec', () => {
      const query = compileSpec(action, outer.scope, this.model);
      if (!query) return [outer];
      this.#readAttribute([query], action, 'spec', outer);
      return [...rowScopes(action, query).values()].map((scope) => ({ ...outer, scope, queries: [...outer.queries, query] }));
    });
    for (const around of targets ?? []) {
      const isSound = this.#at(action, 'create', (place) => {
        const { description } = compileAction({ ...markup, undo: undefined }, around.scope, this.model);
        requireAllMembers(description);
        // A checkbox shows the state of what it writes, also to those who may not write it.
        this.#read(description.queries, place, around, !markup.isCheckbox);
        this.#write(description, place, around);
        return true;
      });
      if (!isSound || !markup.undo) continue;
      this.#at(action, 'undo', (place) => {
        const { on, undo } = compileAction(markup, around.scope, this.model).toggle!;
        this.#read([on, ...undo.queries], place, around, false);
        this.#write(undo, place, around);
      });
    }
  }

  /** The answer rests on the grants that the rules step through, so the page reads those. */
  #permission(condition: ParsedElement, around: Surroundings): void {
    this.#at(condition, 'can', (place) => {
      const description = compileCan(condition, around.scope, this.model);
      const queries = description && compilePermission(outlineOf(description), this.#rules);
      if (queries && queries !== true) this.#read(queries, place, around, true);
    });
  }

  #editor(editor: ParsedElement, around: Surroundings): void {
    const edit = (description: Description | undefined, place: PagePlace): void => {
      if (!description) return;
      this.#read(description.queries, place, around, true);
      this.#write(description, place, around);
    };
    this.#at(editor, 'spec', (place) => {
      const property = editedProperty(editor, around.scope, this.model);
      edit(describeEdit(property, this.model, property.member ? [property.member.name] : []), place);
    });
    this.#at(editor, 'when-empty', (place) => edit(compileWhenEmpty(editor, around.scope, this.model), place));
  }

  #read(queries: readonly Query[], place: PagePlace, around: Surroundings, isForEditing: boolean, isTest = false): void {
    const isPersonal = namesUser([...around.queries, ...queries]);
    for (const query of queries) {
      const uses = typeUsesOf(isTest ? asTest(query) : query);
      for (const feed of stockSpecifications(composeQuery(query))) {
        requireWithinLimits(feed);
        if (feed.matches.length > 0) this.reads.push({ ...place, feed, uses, isPersonal, isForEditing });
      }
    }
  }

  #write(description: Description, place: PagePlace, { described }: Surroundings): void {
    for (const each of [description, ...described].flatMap((outer) => [outer, ...nestedIn(outer)])) {
      this.writes.push({ ...place, type: each.type.name, userRole: userRoleOf(each), mayBeStored: each !== description });
    }
  }

  #byId(id: string, kind: string, elements: readonly ParsedElement[]): ParsedElement {
    const found = elements.find((element) => attributeOf(element, 'id') === id);
    if (found) return found;
    const ids = elements.flatMap((element) => attributeOf(element, 'id') ?? []);
    refuseMarkup(`No ${kind} has the id ${quote(id)}.${didYouMean(id, ids)}`);
  }

  /** Compiles one attribute. A mistake becomes a problem there, and gives nothing. */
  #at<T>(element: ParsedElement, attribute: string, compile: (place: PagePlace) => T): T | undefined {
    const place = this.#page.placeOf(element, attribute);
    try {
      return compile(place);
    } catch (error) {
      this.#report(error, place);
      return undefined;
    }
  }

  #report(error: unknown, place: PagePlace): void {
    const { line, message } = mistakeIn(place.file, error);
    this.#findings.problem({ ...place, line: place.line + line - 1 }, `${place.startTag}: ${message}`);
  }
}

export function accessOf(page: Page, model: Model, rules: readonly PublishedRule[], findings: Findings): PageAccess {
  const finder = new AccessFinder(page, model, rules, findings);
  finder.find();
  return finder;
}
