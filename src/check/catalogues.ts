// Checks the catalogues of a page's `<fact-messages>`.

import { catalogueLanguage } from '../markup/messages.ts';
import { messageOf, quote } from '../text/error.ts';
import { ENGLISH, readCatalogue } from '../text/messages/catalogue.ts';
import { positionIn } from '../text/scanner.ts';
import type { Findings } from './findings.ts';
import type { Page, PagePlace } from './page.ts';

export function checkCatalogues(page: Page, findings: Findings): void {
  const languages = new Map<string, { readonly place: PagePlace; readonly keys: Set<string> }>();
  for (const element of page.all('fact-messages')) {
    const place = page.placeOf(element, 'lang');
    let language: string;
    try {
      language = catalogueLanguage(element);
    } catch (error) {
      findings.problem(place, `${place.startTag}: ${messageOf(error)}`);
      continue;
    }
    const file = page.sourceOf(element, findings);
    if (!file) continue;
    const { catalogue, mistakes } = readCatalogue(file.text);
    for (const { key, message } of mistakes) {
      const offset =
        key === undefined
          ? Number(/position (\d+)/.exec(message)?.[1] ?? file.text.search(/\S/))
          : file.text.indexOf(JSON.stringify(key));
      findings.problem({ file: file.name, line: positionIn(file.text, offset).line }, message);
    }
    if (!languages.has(language)) languages.set(language, { place, keys: new Set() });
    for (const key of catalogue.keys()) languages.get(language)!.keys.add(key);
  }
  for (const [language, { place }] of languages) {
    const serving = [...languages].filter(([other]) => `${language}-`.startsWith(`${other}-`));
    const missing = [...ENGLISH.keys()].filter((key) => !serving.some(([, { keys }]) => keys.has(key)));
    if (missing.length === 0 || /^en\b/.test(language)) continue;
    const some = missing.slice(0, 3).map((key) => quote(key));
    findings.note(place, `In "${language}", ${missing.length} of the messages will be in English, such as ${some.join(', ')}.`);
  }
}
