import { LazySignal } from '../../src/client/for-tags.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { unmasked } from '../../src/markup/element.ts';
import { shownSlot, STATES } from '../../src/markup/tags.ts';
import { writeAttribute } from './dom.ts';
import { beforeHiding } from './focus.ts';

/** The values of an element's `state`. Only values and rows are ever `conflict` or `pending`. */
export type State = 'loading' | 'ready' | 'empty' | 'stale' | 'denied' | 'error' | 'conflict' | 'pending';

export function worseState(left: State, right: State | undefined): State {
  return right && right !== left && STATES.indexOf(right) > STATES.indexOf(left) ? right : left;
}

/** An element's state. It is also the signal behind the element's other properties, such as `value` and `items`. */
export class StateSignal extends LazySignal {
  #state: State = 'loading';

  get(): State {
    this.track();
    return this.#state;
  }

  /** Also writes the attribute `state`, for CSS. */
  set(element: Element, state: State): void {
    writeAttribute(element, 'state', state);
    if (this.#state === state) return;
    this.#state = state;
    this.changed();
  }
}

/** Shows the children whose `slot` is this state, and hides those of the other states. */
export function showSlot(slotted: readonly Element[], state: State, isEmpty: boolean, isKnown: boolean): void {
  if (slotted.length === 0) return;
  const shown = shownSlot(slotted, state, isEmpty, isKnown);
  for (const child of slotted) {
    const isHidden = unmasked(child).slot !== shown;
    if (isHidden) beforeHiding(child);
    unmasked(child).toggleAttribute('hidden', isHidden);
  }
}

/** The state that a value or a row takes from its fact, if the fact is in conflict or pending. */
export function flagOf(fact: FactNode | undefined): State | undefined {
  return fact?.conflict ? 'conflict' : fact?.pending ? 'pending' : undefined;
}
