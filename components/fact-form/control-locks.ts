import { isConstant, isCustom, type Control } from '../controls/control.ts';
import { isTyped } from '../controls/controls.ts';

/** The controls on which `readonly` has no effect. */
const CHOICE = /check|radio|select|file|range|color/;

/** Keeps the user from changing controls whose stored values are not known. Controls that the author has locked stay so. */
export class ControlLocks {
  readonly #locked = new Map<Control, string>();

  /** Locks these controls, and releases all others. */
  lock(controls: readonly Control[]): void {
    for (const [control, attribute] of this.#locked) {
      if (controls.includes(control)) continue;
      control.removeAttribute(attribute);
      this.#locked.delete(control);
    }
    for (const control of controls) {
      // Text is not disabled, since that would take the focus away.
      const attribute = CHOICE.test(control.type) || (isCustom(control) && !isTyped(control)) ? 'disabled' : 'readonly';
      if (isConstant(control) || control.hasAttribute(attribute)) continue;
      control.setAttribute(attribute, '');
      this.#locked.set(control, attribute);
    }
  }
}
