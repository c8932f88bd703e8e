import { html, type TemplateResult } from 'lit/html.js';
import type { Client } from '../../src/client/client.ts';
import type { AccountSafety } from '../../src/client/identity/account-safety.ts';
import { urlHash } from '../../src/fact/hash.ts';
import { ACCOUNT } from '../../src/text/messages/account.ts';
import { filled, type Message, type Wording } from '../../src/text/messages/message.ts';
import type { ControlledElement } from '../element/controller.ts';
import { actions, type Panel } from '../panels/panel.ts';

/** What the parts of a `<fact-account>` share while one user is shown. */
export interface AccountSession {
  readonly element: ControlledElement;
  readonly panel: Panel;
  readonly client: Client;
  readonly safety: AccountSafety;
  /** The user's name, or an empty text. */
  name(): string;
  /** The one question or form that is open. */
  step:
    'offer-code' | 'replace-code' | 'recovery-code' | 'enter-code' | 'use-passkey' | 'sign-out' | `revoke ${string}` | undefined;
  /** Shows a sentence, and has a screen reader say it. */
  announce(text: Wording): void;
}

type Step = NonNullable<AccountSession['step']>;

/** Tells apart users who have the same name, or none. */
export function tagOf(userHash: string): Message {
  return filled(ACCOUNT.user, { id: urlHash(userHash).slice(0, 8) });
}

export function section(title: string, ...contents: unknown[]): TemplateResult {
  return html`<div class="fact-section"><p><strong>${title}</strong></p>${contents}</div>`;
}

/** A button that opens a step. `prepare` runs first, and may return `false` when there is nothing to ask. */
export function stepButton(
  session: AccountSession,
  step: Step,
  label: Wording,
  { prepare, name }: { prepare?: () => unknown; name?: string } = {},
): TemplateResult {
  const open = async (): Promise<void> => {
    session.announce('');
    if (session.step === step) session.step = undefined;
    else if ((await prepare?.()) !== false) session.step = step;
  };
  return session.panel.button(label, open, { isExpanded: session.step === step, name });
}

/** The box of the open step, which takes the focus. Escape and its last button close it, and give the focus back. */
export function stepBox(
  session: AccountSession,
  { label, isWarning, close = ACCOUNT.cancel }: { label: Message; isWarning?: boolean; close?: Message },
  content: unknown,
  ...buttons: unknown[]
): TemplateResult {
  const leave = (): void => {
    session.element.querySelector<HTMLElement>('[aria-expanded=true]')?.focus();
    session.step = undefined;
  };
  const onKey = (event: KeyboardEvent): void => {
    if (event.key !== 'Escape') return;
    // A dialog around the element stays open.
    event.preventDefault();
    session.panel.act(leave);
  };
  const classes = isWarning ? 'fact-notice fact-warning' : 'fact-notice';
  return html`<div class=${classes} role="group" aria-label=${session.panel.say(label)} tabindex="-1" data-focus @keydown=${onKey}>
    ${content}${actions(buttons, session.panel.button(close, leave))}
  </div>`;
}
