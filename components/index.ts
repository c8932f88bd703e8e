// The entry `factline`. It defines the elements, and is safe to import on a server or twice.

import { register } from './register.ts';
// The emitted types keep only this form of import, and need it for the tags' names.
import './register.ts';

export * from '../src/client/index.ts';
export { clientContext, scopeContext, type FactContext } from './context/protocol.ts';
export type { FactErrorDetail } from './element/errors.ts';
export type { State } from './element/state.ts';
export { FactAccount } from './fact-account.ts';
export type { FactEditDetail } from './fact-property/editor.ts';
export { FactAction } from './fact-action.ts';
export { FactClient } from './fact-client.ts';
export { FactConflict } from './fact-conflict.ts';
export { FactController } from './fact-controller.ts';
export { FactForm } from './fact-form.ts';
export { FactIf } from './fact-if.ts';
export { FactInspector } from './fact-inspector.ts';
export { FactList } from './fact-list.ts';
export { FactMessages } from './fact-messages.ts';
export { FactModel } from './fact-model.ts';
export { FactProperty } from './fact-property.ts';
export { FactScope } from './fact-scope.ts';
export { FactStatus } from './fact-status.ts';
export type { SyncStatus } from './panels/summary.ts';
export type { FactSavedDetail } from './writing/writer.ts';

register();
