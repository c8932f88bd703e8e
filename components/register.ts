import type { TagName } from '../src/markup/tags.ts';
import { provideForPage } from './context/providers.ts';
import { defineTag } from './element/define.ts';
import { FactAccount } from './fact-account.ts';
import { FactAction } from './fact-action.ts';
import { FactClient } from './fact-client.ts';
import { FactConflict } from './fact-conflict.ts';
import { FactForm } from './fact-form.ts';
import { takeSubmit } from './fact-form/form-events.ts';
import { FactIf } from './fact-if.ts';
import { FactInspector } from './fact-inspector.ts';
import { FactList } from './fact-list.ts';
import { sendCommand } from './fact-list/commands.ts';
import { FactMessages } from './fact-messages.ts';
import { FactModel } from './fact-model.ts';
import { FactProperty } from './fact-property.ts';
import { FactScope } from './fact-scope.ts';
import { FactStatus } from './fact-status.ts';
import { ignoreRepeats } from './page/repeats.ts';
import { observePage } from './page/scan.ts';

/** A tag that provides a context is defined before those that use it. */
const ELEMENTS = {
  'fact-client': FactClient,
  'fact-model': FactModel,
  'fact-messages': FactMessages,
  'fact-scope': FactScope,
  'fact-list': FactList,
  'fact-if': FactIf,
  'fact-property': FactProperty,
  'fact-form': FactForm,
  'fact-action': FactAction,
  'fact-conflict': FactConflict,
  'fact-status': FactStatus,
  'fact-account': FactAccount,
  'fact-inspector': FactInspector,
};

type FactTags = { [Tag in keyof typeof ELEMENTS]: InstanceType<(typeof ELEMENTS)[Tag]> };

declare global {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges with the platform's own
  interface HTMLElementTagNameMap extends FactTags {}
}

/** Defines the elements. It does nothing on a server, or when another copy of this script was first. */
export function register(): void {
  if (!globalThis.document || !globalThis.customElements || customElements.get('fact-client')) return;
  for (const [tag, element] of Object.entries(ELEMENTS)) defineTag(tag as TagName, element);
  provideForPage();
  document.addEventListener('click', sendCommand);
  addEventListener('submit', takeSubmit, true);
  ignoreRepeats();
  observePage();
}
