// A page to check: its elements, and the models and scripts that it loads.

import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { attributeOf, elementsIn, type MarkupParent } from '../markup/element.ts';
import { parseHtml, type ParsedElement } from '../markup/parse-html.ts';
import type { PolicyFile, RuleSource } from '../policy/rules.ts';
import { quote } from '../text/error.ts';
import { nameOf, readFiles } from './files.ts';
import type { Findings } from './findings.ts';

const OTHER_HOST = /^([a-z][a-z\d+.-]*:|\/\/)/i;

export interface PagePlace extends RuleSource {
  /** The start tag, with the attribute in question. */
  readonly startTag: string;
}

function foldersAbove(path: string): string[] {
  const folder = dirname(path);
  return folder === path ? [] : [folder, ...foldersAbove(folder)];
}

export class Page {
  readonly file: string;
  readonly document: MarkupParent<ParsedElement>;
  /** All its elements, those in templates too. */
  readonly elements: readonly ParsedElement[];
  readonly #siteFolders: readonly string[];

  constructor({ name, text }: PolicyFile, siteFolders: readonly string[] = []) {
    this.file = name;
    this.document = parseHtml(text);
    this.elements = elementsIn(this.document);
    this.#siteFolders = siteFolders;
  }

  all(localName: string): ParsedElement[] {
    return this.elements.filter((element) => element.localName === localName);
  }

  placeOf(element: ParsedElement, attribute = ''): PagePlace {
    const value = element.getAttribute(attribute)?.replace(/\s+/g, ' ');
    const shown = value === undefined ? '' : ` ${attribute}=${quote(value, 200)}`;
    return { file: this.file, line: element.lineOf(attribute), startTag: `<${element.localName}${shown}>` };
  }

  /** The code of a `<script>`. It is empty when its file is not in the project. */
  codeOf(script: ParsedElement): string {
    const address = attributeOf(script, 'src');
    if (!address) return script.placedText;
    const path = this.#fileAt(address);
    return path ? readFileSync(path, 'utf8') : '';
  }

  /**
   * The modules of the page's model. `found` are all the model files of the project, which stand in for a model that a
   * script or another host supplies. It gives nothing when a module is missing, since every path would then look wrong.
   */
  modules(found: readonly PolicyFile[], findings: Findings): readonly PolicyFile[] | undefined {
    const modules: PolicyFile[] = [];
    for (const element of this.all('fact-model')) {
      const address = attributeOf(element, 'src');
      const isElsewhere = address !== undefined && OTHER_HOST.test(address);
      const file = this.sourceOf(element, findings);
      if (!file && !(isElsewhere && found.length > 0)) return undefined;
      modules.push(...(file ? [file] : found));
    }
    return modules.length > 0 ? modules : found;
  }

  /** The text of a `<fact-model>` or a `<fact-messages>`, or the file in its `src`. If there is none, a finding says why. */
  sourceOf(element: ParsedElement, findings: Findings): PolicyFile | undefined {
    const address = attributeOf(element, 'src');
    if (!address) return { name: this.file, text: element.placedText };
    const place = this.placeOf(element, 'src');
    const path = this.#fileAt(address);
    if (path) return readFiles([nameOf(path)], findings)[0];
    const noun = element.localName === 'fact-model' ? 'model' : 'catalogue';
    if (OTHER_HOST.test(address)) {
      findings.note(place, `The ${noun} at ${quote(address)} is not fetched. To check this page, put a copy beside it.`);
    } else findings.problem(place, `<${element.localName}> finds no file at ${quote(address)}. Mend the address.`);
    return undefined;
  }

  /** An address that starts with `/` is looked for in the site's folder, and then in each folder above the page. */
  #fileAt(address: string): string | undefined {
    if (OTHER_HOST.test(address)) return undefined;
    const path = unescape(address.replace(/[?#].*/, ''));
    const folders = path.startsWith('/') ? [...this.#siteFolders, ...foldersAbove(resolve(this.file))] : [dirname(this.file)];
    return folders.map((folder) => join(folder, path)).find((file) => existsSync(file) && statSync(file).isFile());
  }
}
