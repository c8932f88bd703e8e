import type { ValueObserver } from '../../src/client/queries.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import type { Fields } from '../../src/fact/record.ts';
import type { Property } from '../../src/specification/path/property.ts';
import { CONFLICT } from '../../src/text/messages/conflict.ts';
import type { TagController } from '../element/controller.ts';
import { say } from '../messages/say.ts';
import { adoptStyles } from '../page/styles.ts';
import { valueMembersOf } from './candidates.ts';
import { canCompare, createVersion, DIFFERENCE_STYLES, isLongText } from './difference.ts';
import { baseOf, mergeTexts } from './merge.ts';

/** One thing that the user can keep: a candidate, perhaps with other fields. */
export interface Offer {
  /** It is a button, or has one inside. */
  readonly element: HTMLElement;
  readonly kept: FactNode;
  readonly fields?: Fields;
}

/** What a conflict offers when its property is one long text. */
export class TextConflict {
  readonly #controller: TagController;
  readonly #property: Property;
  /** The field that holds the text. There is none if the property's value is anything else. */
  readonly #field: string | undefined;
  #history: ValueObserver | undefined;

  constructor(controller: TagController, property: Property) {
    const [member, ...others] = valueMembersOf(property);
    this.#controller = controller;
    this.#property = property;
    this.#field = member?.type === 'string' && others.length === 0 ? member.name : undefined;
  }

  appliesTo(choices: readonly FactNode[]): boolean {
    return Boolean(this.#field) && choices.length > 1 && choices.some((choice) => isLongText(this.#textOf(choice)));
  }

  /** Earlier versions are read only from now on. The read is not the element's own, since it may be denied with no harm. */
  readBase(candidates: readonly FactNode[]): FactNode | undefined {
    const context = this.#controller.context!;
    this.#history ??= context.client.queries.observeValue(this.#property.history, context).watch(this.#controller);
    return baseOf(candidates, this.#history.read()?.facts ?? []);
  }

  /** Each text is compared with the base or, with none, with another candidate. */
  offers(choices: readonly FactNode[], base: FactNode | undefined, word: string): Offer[] {
    const { element } = this.#controller;
    const texts = choices.map((choice) => this.#textOf(choice));
    const before = base && this.#textOf(base);
    const offers: Offer[] = choices.map((kept, index) => ({
      kept,
      element: createVersion(element, texts[index], before ?? texts[index > 0 ? 0 : 1], (excerpt) => `${word} ${excerpt}`),
    }));
    adoptStyles(element.getRootNode() as Document | ShadowRoot, DIFFERENCE_STYLES);
    const merged = before !== undefined && [before, ...texts].every(canCompare) ? mergeTexts(before, texts) : undefined;
    if (merged === undefined || texts.includes(merged)) return offers;
    const label = (): string => element.getAttribute('merge') ?? say(element, CONFLICT.merge);
    return [
      ...offers,
      { kept: choices[0], fields: { [this.#field!]: merged }, element: createVersion(element, merged, before!, label) },
    ];
  }

  stop(): void {
    this.#history?.stop();
    this.#history = undefined;
  }

  #textOf(version: FactNode): string {
    return String(version.field(this.#field!) ?? '');
  }
}
