// Tells TypeScript the class of each tag. Entries import it with no names, since the emitted types keep only that form.

import type { FactAccount } from './fact-account.ts';
import type { FactAction } from './fact-action.ts';
import type { FactClient } from './fact-client.ts';
import type { FactConflict } from './fact-conflict.ts';
import type { FactForm } from './fact-form.ts';
import type { FactIf } from './fact-if.ts';
import type { FactInspector } from './fact-inspector.ts';
import type { FactList } from './fact-list.ts';
import type { FactMessages } from './fact-messages.ts';
import type { FactModel } from './fact-model.ts';
import type { FactProperty } from './fact-property.ts';
import type { FactScope } from './fact-scope.ts';
import type { FactStatus } from './fact-status.ts';

declare global {
  interface HTMLElementTagNameMap {
    'fact-client': FactClient;
    'fact-model': FactModel;
    'fact-messages': FactMessages;
    'fact-scope': FactScope;
    'fact-list': FactList;
    'fact-if': FactIf;
    'fact-property': FactProperty;
    'fact-form': FactForm;
    'fact-action': FactAction;
    'fact-conflict': FactConflict;
    'fact-status': FactStatus;
    'fact-account': FactAccount;
    'fact-inspector': FactInspector;
  }
}
