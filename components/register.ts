import type { TagName } from '../src/markup/tags.ts';
import { provideForPage } from './context/providers.ts';
import { defineTag } from './element/define.ts';
import { FactClient } from './fact-client.ts';
import { takeSubmit } from './fact-form/form-events.ts';
import { sendCommand } from './fact-list/commands.ts';
import { FactModel } from './fact-model.ts';
import { FactScope } from './fact-scope.ts';
import { ignoreRepeats } from './page/repeats.ts';
import { observePage } from './page/scan.ts';

type Tags = { readonly [Tag in TagName]?: CustomElementConstructor };

/** These come with any other tag, which would read the wrong database or the wrong fact if one around it were not defined. */
const SURROUNDING: Tags = { 'fact-client': FactClient, 'fact-model': FactModel, 'fact-scope': FactScope };

/** Defines tags, and the first time begins to follow the page. It does nothing on a server, or after another copy of Factline. */
export function register(tags: Tags): void {
  if (!globalThis.document || !globalThis.customElements) return;
  const first = customElements.get('fact-client');
  if (first && first !== FactClient) return;
  for (const [tag, element] of Object.entries({ ...SURROUNDING, ...tags })) defineTag(tag as TagName, element);
  if (first) return;
  provideForPage();
  document.addEventListener('click', sendCommand);
  addEventListener('submit', takeSubmit, true);
  ignoreRepeats();
  observePage();
}
