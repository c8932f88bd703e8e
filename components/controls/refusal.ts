// The message beside a control whose value cannot be stored.

import type { FieldBounds } from '../../src/model/field-types.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled, visitorError, type Message, type MessageValues, type Wording } from '../../src/text/messages/message.ts';
import { writeAttribute } from '../element/dom.ts';
import { say } from '../messages/say.ts';
import { createAlert } from '../writing/notice.ts';
import type { Control } from './control.ts';

const messages = new WeakMap<Element, Element>();
let count = 0;

export function refuse(reason: Message, values?: MessageValues): never {
  throw visitorError('invalid-fact', filled(reason, values));
}

/** Refuses a value that is outside a field's bounds. `show` words a bound. */
export function refuseBounds({ min, max }: FieldBounds, show: (bound: number) => Wording, showFirst = show): never {
  if (max === undefined) refuse(FORM.atLeast, { limit: show(min!) });
  if (min === undefined) refuse(FORM.atMost, { limit: show(max) });
  refuse(min === max ? FORM.exactly : FORM.between, { min: showFirst(min), limit: show(max) });
}

/** Lets the form be submitted again. The message stays until then, since it may still be true. */
export function unblock(control: Control): void {
  if (messages.has(control)) control.setCustomValidity?.('');
}

/** Shows a message beside a control. With no reason, it removes the message. */
export function showRefusal(control: Control, reason: Wording = ''): void {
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
    const message = createAlert(control, reason);
    described.push((message.id = `fact-refusal-${++count}`));
    // Inside a label, it would become part of the control's name.
    (control.closest('label') ?? control).after(message);
    messages.set(control, message);
  }
  control.setCustomValidity?.(say(control, reason));
  writeAttribute(control, 'aria-invalid', reason ? 'true' : null);
  writeAttribute(control, 'aria-describedby', described.join(' ') || null);
}
