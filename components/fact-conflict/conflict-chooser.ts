import type { ValueObserver } from '../../src/client/queries.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import type { FormatName } from '../../src/markup/tags.ts';
import { editedProperty } from '../../src/markup/writes.ts';
import type { Property } from '../../src/specification/path/property.ts';
import { CONFLICT } from '../../src/text/messages/conflict.ts';
import type { TagContext } from '../context/tag-context.ts';
import type { ControlledElement } from '../element/controller.ts';
import { isSame } from '../element/dom.ts';
import { focusBefore } from '../element/focus.ts';
import type { LazyPart } from '../element/lazy-element.ts';
import { busyWith } from '../element/queue.ts';
import type { State } from '../element/state.ts';
import { readFormat } from '../formats/format.ts';
import { say, wordsRevision } from '../messages/say.ts';
import { markAsOurs } from '../page/copies.ts';
import { Writer } from '../writing/writer.ts';
import { distinctCandidates, valueMembersOf, versionKeeping, writerRoleOf } from './candidates.ts';
import { createChoice } from './choice.ts';
import { TextConflict, type Offer } from './text-conflict.ts';

/** The candidates that this page has tried to merge. It tries only once, even if the replicator refuses the merge. */
const merged = new WeakMap<FactNode, readonly FactNode[]>();

export class ConflictChooser implements LazyPart {
  readonly #element: ControlledElement;
  #writer: Writer | undefined;
  #property: Property | undefined;
  #observer: ValueObserver | undefined;
  #texts: TextConflict | undefined;
  #base: FactNode | undefined;
  #format: FormatName | undefined;
  #group: HTMLElement | undefined;
  /** The candidates that the choices were made from. */
  #offered: readonly FactNode[] | undefined;
  #revision = wordsRevision();

  constructor(element: ControlledElement) {
    this.#element = element;
  }

  start(context: TagContext): void {
    this.#format = readFormat(this.#element);
    this.#observer = this.#offered = undefined;
    // A framework may set the attribute later.
    if (!this.#element.hasAttribute('spec')) return;
    this.#property = editedProperty(this.#element, context.scope, context.model);
    this.#observer = this.#element.controller.observe(this.#property.candidates);
    this.#texts = this.#element.controller.hold(new TextConflict(this.#element.controller, this.#property));
  }

  render(isStarted: boolean): State | undefined {
    const element = this.#element;
    if (!isStarted) this.#observer = undefined;
    const candidates = this.#observer?.read()?.facts ?? [];
    const choices = candidates.length > 1 ? distinctCandidates(candidates, this.#property!) : [];
    // If merging them fails, nothing is lost, since they all have the same value.
    if (choices.length === 1) busyWith(element, this.#merge(candidates)).catch(() => {});
    const isLong = this.#texts?.appliesTo(choices);
    const base = isLong ? this.#texts!.readBase(candidates) : undefined;
    if (!isLong) this.#texts?.stop();
    // A script that morphs the page takes the choices away.
    const isShown = !this.#group || element.contains(this.#group);
    if (!isSame(this.#offered, candidates) || base !== this.#base || !isShown || this.#revision !== wordsRevision()) {
      const word = element.getAttribute('keep') ?? say(element, CONFLICT.keep);
      this.#offer(isLong ? this.#texts!.offers(choices, base, word) : this.#buttonsFor(choices, word), candidates);
    }
    this.#base = base;
    this.#revision = wordsRevision();
    this.#offered = candidates;
    if (element.controller.context) element.hidden = choices.length < 2;
    return choices.length > 1 ? 'conflict' : undefined;
  }

  #buttonsFor(choices: readonly FactNode[], word: string): Offer[] {
    if (choices.length < 2) return [];
    const element = this.#element;
    const style = { element, format: this.#format, model: element.controller.context!.model };
    return choices.map((kept) => ({ kept, element: createChoice(kept, valueMembersOf(this.#property!), word, style) }));
  }

  #offer(offers: readonly Offer[], candidates: readonly FactNode[]): void {
    const element = this.#element;
    const hadFocus = this.#group?.matches(':focus-within');
    this.#group?.remove();
    this.#group = undefined;
    if (offers.length === 0) return void (hadFocus && focusBefore(element));
    const group = (this.#group = markAsOurs(document.createElement('div')));
    const label = document.createElement('p');
    group.role = 'group';
    group.ariaLabel = label.textContent = element.getAttribute('label') ?? say(element, CONFLICT.label);
    label.role = 'alert';
    group.append(label);
    for (const offer of offers) {
      (offer.element.querySelector('button') ?? offer.element).addEventListener('click', () => this.#keep(offer, candidates));
      group.append(offer.element, ' ');
    }
    element.append(group);
    if (hadFocus) group.querySelector('button')!.focus();
  }

  #keep({ kept, fields }: Offer, candidates: readonly FactNode[]): void {
    const { client } = this.#element.controller.context!;
    const role = writerRoleOf(this.#property!);
    const writer = (this.#writer ??= new Writer(this.#element));
    if (writer.pending > 0) return;
    void writer.run(async () =>
      client.write([versionKeeping(kept, candidates, role && { [role.name]: await client.currentUser() }, fields)]),
    );
  }

  /** Merges candidates that agree. Only the device that wrote the winner merges them, or devices would merge for ever. */
  async #merge(candidates: readonly FactNode[]): Promise<void> {
    const { client } = this.#element.controller.context!;
    const [winner] = candidates;
    // Whether a fact was written on this device is known only once it is stored.
    await client.stored();
    if (!winner.arrival.local || !isSame(this.#offered, candidates) || isSame(merged.get(winner), candidates)) return;
    merged.set(winner, candidates);
    await client.write([versionKeeping(winner, candidates)]);
  }
}
