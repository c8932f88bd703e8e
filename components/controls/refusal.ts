// The message beside a control whose value cannot be stored.

import { FactlineError } from '../../src/text/error.ts';
import { writeAttribute } from '../element/dom.ts';
import { createAlert } from '../writing/notice.ts';
import type { Control } from './control.ts';

const messages = new WeakMap<Element, Element>();
let count = 0;

export function refuse(reason: string): never {
  throw new FactlineError('invalid-fact', reason);
}

/** Lets the form be submitted again. The message stays until then, since it may still be true. */
export function unblock(control: Control): void {
  if (messages.has(control)) control.setCustomValidity?.('');
}

/** Shows a message beside a control. With no reason, it removes the message. */
export function showRefusal(control: Control, reason = ''): void {
  const former = messages.get(control);
  if (!former && !reason) return;
  const described =
    control
      .getAttribute('aria-describedby')
      ?.split(/\s+/)
      .filter((id) => id !== former?.id) ?? [];
  former?.remove();
  messages.delete(control);
  if (reason) {
    const message = createAlert(reason);
    described.push((message.id = `fact-refusal-${++count}`));
    // Inside a label, it would become part of the control's name.
    (control.closest('label') ?? control).after(message);
    messages.set(control, message);
  }
  control.setCustomValidity?.(reason);
  writeAttribute(control, 'aria-invalid', reason ? 'true' : null);
  writeAttribute(control, 'aria-describedby', described.join(' ') || null);
}
