// Defines every tag, and exports what goes with them. It is safe to import on a server, or twice.

import { FactAccount } from './fact-account.ts';
import { FactAction } from './fact-action.ts';
import { FactConflict } from './fact-conflict.ts';
import { FactForm } from './fact-form.ts';
import { FactIf } from './fact-if.ts';
import { FactInspector } from './fact-inspector.ts';
import { FactList } from './fact-list.ts';
import { FactMessages } from './fact-messages.ts';
import { FactProperty } from './fact-property.ts';
import { FactStatus } from './fact-status.ts';
import { register } from './register.ts';
import './tag-names.ts';

export { clientContext, scopeContext, type FactContext } from './context/protocol.ts';
export type { FactErrorDetail } from './element/errors.ts';
export type { State } from './element/state.ts';
export { FactClient } from './fact-client.ts';
export { FactController } from './fact-controller.ts';
export { FactModel } from './fact-model.ts';
export type { FactEditDetail } from './fact-property/editor.ts';
export { FactScope } from './fact-scope.ts';
export type { SyncStatus } from './panels/summary.ts';
export type { FactSavedDetail } from './writing/writer.ts';
export {
  FactAccount,
  FactAction,
  FactConflict,
  FactForm,
  FactIf,
  FactInspector,
  FactList,
  FactMessages,
  FactProperty,
  FactStatus,
};

// A tag that provides a context is defined before those that use it.
register({
  'fact-messages': FactMessages,
  'fact-list': FactList,
  'fact-if': FactIf,
  'fact-property': FactProperty,
  'fact-form': FactForm,
  'fact-action': FactAction,
  'fact-conflict': FactConflict,
  'fact-status': FactStatus,
  'fact-account': FactAccount,
  'fact-inspector': FactInspector,
});
