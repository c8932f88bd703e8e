// What would keep a page's files from being shown or sent.

import { attributeOf } from '../markup/element.ts';
import { readsFile } from '../markup/files.ts';
import type { ParsedElement } from '../markup/parse-html.ts';
import { memberOf } from '../model/fact-type.ts';
import type { Model } from '../model/model.ts';
import type { Query } from '../specification/scope.ts';
import type { Findings } from './findings.ts';
import type { Page, PagePlace } from './page.ts';

/** Whether a Content-Security-Policy lets a directive load `blob:` addresses. Neither `*` nor `'self'` does. */
function allowsBlobs(policy: string, directive: string): boolean {
  const directives = policy.split(';').map((each) => each.trim().toLowerCase().split(/\s+/));
  const sources = directives.find(([name]) => name === directive) ?? directives.find(([name]) => name === 'default-src');
  return sources?.includes('blob:') ?? true;
}

/** Reports a bound picture, sound or film that the page's own `<meta>` would block. */
export function checkFileSource(
  page: Page,
  element: ParsedElement,
  attribute: string,
  queries: readonly Query[],
  model: Model,
  findings: Findings,
): void {
  if (!/^fact-(src|poster)$/.test(attribute) || !queries.some((query) => readsFile(query, model))) return;
  const directive = element.localName === 'img' || attribute === 'fact-poster' ? 'img-src' : 'media-src';
  const isBlocked = page
    .all('meta')
    .filter((meta) => attributeOf(meta, 'http-equiv')?.toLowerCase() === 'content-security-policy')
    .some((meta) => !allowsBlobs(attributeOf(meta, 'content') ?? '', directive));
  const place = page.placeOf(element, attribute);
  if (isBlocked)
    findings.problem(
      place,
      `${place.startTag} shows a file, which the page's Content-Security-Policy blocks. Add blob: to its ${directive}.`,
    );
}

/** A replicator takes the bytes only of what its own model declares as a file. */
export function checkFileMembers(
  writes: readonly (PagePlace & { readonly type: string })[],
  model: Model,
  policyModel: Model,
  findings: Findings,
): void {
  for (const type of new Set(writes.map((write) => write.type))) {
    const [write, known] = [writes.find((each) => each.type === type)!, policyModel.get(type)];
    for (const { name, type: held } of model.get(type)?.members ?? []) {
      if (held !== 'file' || (known && memberOf(known, name)?.type === 'file')) continue;
      const remedy = `Declare "${name}" of ${type} as a file in a .model file beside the policy.`;
      findings.problem(write, `${write.startTag} writes a file that the replicator would turn away. ${remedy}`);
    }
  }
}
