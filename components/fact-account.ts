import { LazyElement, LazyModule } from './element/lazy-element.ts';
import type { AccountPanel } from './fact-account/account-panel.ts';

const part = new LazyModule(async () => (await import('./fact-account/account-panel.ts')).AccountPanel);

/**
 * Shows who the user is. It saves the account with a passkey or a recovery code, links and revokes devices, downloads what
 * the user wrote, and signs in and out.
 */
export class FactAccount extends LazyElement<AccountPanel> {
  protected get partClass(): typeof part {
    return part;
  }
}

declare global {
  interface GlobalEventHandlersEventMap {
    'fact-linked': CustomEvent<null>;
    'fact-signed-out': CustomEvent<null>;
  }
}
