import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { Client } from '../../src/client/client.ts';
import type { Inspection } from '../../src/client/inspection.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { keyOf, listOf } from '../../src/fact/record.ts';
import { printType } from '../../src/model/fact-type.ts';
import { PAGE } from '../context/tag-context.ts';
import { actions, note } from '../panels/panel.ts';
import { counted, gistOf, shortened } from '../panels/words.ts';
import { shortName, type Listing } from './listings.ts';
import { picture, type Box } from './picture.ts';

/** How many facts a picture starts from, and how many it holds with their ancestors. */
const PAGE_SIZE = 6;
const MOST_FACTS = 24;
/** How many generations of ancestors are drawn. With more, the picture of a long history would be too wide. */
const GENERATIONS = 3;

/** The pictures of the model and of a few facts at a time, and what the developer has chosen in them. */
export class Explorer {
  readonly #client: Client;
  readonly #inspection: Inspection;
  readonly #onChange: () => void;
  #type: string | undefined;
  #fact: FactNode | undefined;
  #offset = 0;
  /** The successors of the chosen fact. Finding them reads whole types, so they are kept until facts change. */
  #successors: FactNode[] | undefined;

  constructor(client: Client, inspection: Inspection, onChange: () => void) {
    this.#client = client;
    this.#inspection = inspection;
    this.#onChange = onChange;
  }

  factsChanged(): void {
    this.#successors = undefined;
    if (!this.#fact?.present) this.#fact = undefined;
  }

  /** The declared types, and those of stored facts that the model does not know. */
  model(): Listing {
    const { model } = this.#client;
    const inspection = this.#inspection;
    const names = [...new Set([...model.types.map(({ name }) => name), ...inspection.types.keys()])];
    const box = (name: string): Box => {
      const declared = model
        .get(name)
        ?.members.flatMap((member) => (member.kind === 'predecessor' ? { role: member.name, to: member.type } : []));
      const arrows = declared ?? inspection.types.get(name)!.parents.map((to) => ({ role: to, to }));
      const remark = !declared ? ', no model' : arrows.some(({ to }) => to === name) ? ' ↺' : '';
      const isSelected = name === this.#type;
      const select = (): void => this.#choose(isSelected ? undefined : name, undefined);
      return {
        id: name,
        title: name,
        note: counted(inspection.factsOf(name).length, 'fact') + remark,
        arrows,
        isSelected,
        select,
      };
    };
    const chosen = model.get(this.#type ?? '');
    const caption = chosen ? html`<pre>${printType(chosen)}</pre>` : note('Choose a type to see its members and its facts.');
    return { size: names.length, content: [picture('Types', names.map(box)), caption] };
  }

  facts(): Listing {
    const inspection = this.#inspection;
    const all = [...inspection.types.keys()].map((type) => inspection.factsOf(type));
    const fact = this.#fact;
    const lists = fact ? [(this.#successors ??= this.#successorsOf(fact))] : this.#type ? [inspection.factsOf(this.#type)] : all;
    const total = sizeOf(lists);
    const offset = this.#offset < total ? this.#offset : 0;
    const latest = lists.flatMap((list) => list.slice(-offset - PAGE_SIZE)).sort((left, right) => right.id - left.id);
    const page = latest.slice(offset, offset + PAGE_SIZE);
    const noun = fact ? 'successor' : this.#type ? `${this.#type} fact` : 'fact';
    const range = total > PAGE_SIZE ? `${offset + 1} to ${offset + page.length} of ` : '';
    const button = (label: string, onClick: () => void): TemplateResult =>
      html`<button type="button" @click=${onClick}>${label}</button>`;
    const turn = (by: number) => (): void => this.#choose(this.#type, fact, offset + by);
    const content = [
      actions(
        html`<span class="fact-note">${range}${counted(total, noun)}${total > 1 ? ', the latest first' : ''}</span>`,
        when(offset > 0, () => button('Newer', turn(-PAGE))),
        when(offset + PAGE_SIZE < total, () => button('Older', turn(PAGE_SIZE))),
        when(fact ?? this.#type, () => button('All facts', () => this.#choose(undefined, undefined))),
      ),
      picture(
        'Facts',
        withAncestors(fact ? [fact, ...page] : page).map((node) => this.#boxOf(node)),
      ),
      fact && membersOf(fact),
    ];
    return { size: sizeOf(all), content };
  }

  #choose(type: string | undefined, fact: FactNode | undefined, offset = 0): void {
    if (fact !== this.#fact) this.#successors = undefined;
    [this.#type, this.#fact, this.#offset] = [type, fact, offset];
    this.#onChange();
  }

  #successorsOf(fact: FactNode): FactNode[] {
    const inspection = this.#inspection;
    const types = [...inspection.types].filter(([, { parents }]) => parents.includes(fact.type));
    const names = (node: FactNode): boolean => node.shape.roles.some((role) => listOf(node.role(role)).includes(fact));
    return types.flatMap(([type]) => inspection.factsOf(type).filter(names)).sort((left, right) => left.id - right.id);
  }

  #boxOf(node: FactNode): Box {
    const isSelected = node === this.#fact;
    // Public keys all begin alike.
    const gist = gistOf(Object.values(node.fields), 80).replace(/^-----BEGIN.*/, '');
    return {
      id: keyOf(node),
      title: node.type,
      note: gist || `#${node.hash.slice(0, 8)}`,
      arrows: node.shape.roles.flatMap((role) =>
        listOf(node.role(role))
          .slice(0, MOST_FACTS)
          .map((to) => ({ role, to: keyOf(to) })),
      ),
      isSelected,
      isPending: node.pending,
      select: () => this.#choose(this.#type, isSelected ? undefined : node),
    };
  }
}

function sizeOf(lists: readonly (readonly FactNode[])[]): number {
  return lists.reduce((sum, { length }) => sum + length, 0);
}

/** The nearest ancestors come first, for as long as there is room. */
function withAncestors(facts: readonly FactNode[]): FactNode[] {
  const generations = new Map(facts.map((fact) => [fact, 0]));
  for (const [fact, generation] of generations) {
    for (const parent of generation < GENERATIONS ? fact.parents : []) {
      if (generations.size < MOST_FACTS && !generations.has(parent)) generations.set(parent, generation + 1);
    }
  }
  return [...generations.keys()];
}

function membersOf(fact: FactNode): TemplateResult {
  const row = (name: string, text: string): TemplateResult => html`<dt>${name}</dt><dd><code>${shortened(text, 400)}</code></dd>`;
  const named = (role: string): string => listOf(fact.role(role)).slice(0, MOST_FACTS).map(shortName).join(', ');
  const rows = [
    row('type', fact.type),
    row('hash', fact.hash),
    Object.entries(fact.fields).map(([name, value]) => row(name, JSON.stringify(value))),
    fact.shape.roles.map((role) => row(role, named(role) || '[]')),
    row('origin', !fact.arrival.local ? 'received' : fact.pending ? 'written here, not sent yet' : 'written here'),
  ];
  return html`<dl>${rows}</dl>`;
}
