// One save, from its records to its answer.

import { type FactReference, referenceTo } from '../../../fact/record.ts';
import type { Reader, SaveOptions, SaveResult } from '../contract.ts';
import type { FileLinks } from '../files/file-links.ts';
import type { ShareTables } from '../shares/share-view.ts';
import type { DraftGraph } from '../store/draft.ts';
import type { StoredFact } from '../store/stored-fact.ts';
import type { Authorizer } from './authorizer.ts';
import { CheckedSave, type SaveOutcome } from './checked-save.ts';
import { claimReplaced, claimStubbed } from './claims.ts';
import type { Upload } from './upload.ts';

async function saveUnchecked(upload: Upload, draft: DraftGraph, options: SaveOptions): Promise<SaveOutcome> {
  await draft.fetchReferences([...upload.references, ...(options.replaced ?? []).flat()]);
  const resent = upload.records.filter((record) => draft.find(record));
  const added = await upload.addTo(draft, () => Date.now(), options);
  return { added, skipped: [], resent, dropped: upload.records.filter((record) => !draft.find(record)) };
}

/** Adds a save to the draft. It returns a function that gives the answer after the commit, which may purge some of it. */
export async function addSave(
  upload: Upload,
  tables: ShareTables & { readonly graph: DraftGraph; readonly files: FileLinks },
  authorizer: Authorizer | undefined,
  caller: Reader,
  options: SaveOptions,
): Promise<() => Omit<SaveResult, 'receipt'>> {
  const { graph: draft } = tables;
  const checked = authorizer && new CheckedSave(upload, tables, authorizer, caller);
  const { added, skipped, resent, dropped } = await (checked?.run(options) ?? saveUnchecked(upload, draft, options));
  const late = new Set(await claimStubbed(draft, added, authorizer?.model, checked?.mayReplaceUnknown.bind(checked)));
  for (const pair of options.replaced ?? []) {
    const [version, by] = pair.map((reference) => draft.find(reference));
    if (!version || !by || version.purged || by.purged || version.type !== by.type) continue;
    if (!checked || (await checked.mayReplace(version, by))) await claimReplaced(draft, version, by, authorizer?.model);
  }
  // This comes last, because the links would outlive the facts of a save that fails afterwards.
  await tables.files.link(tables, caller, authorizer?.model, upload.records, added);

  const stored = resent.map((record) => draft.find(record)!);
  return () => {
    const isPurged = (fact: StoredFact) => fact.purged || draft.purged.has(fact.id);
    // The root of a purge in paths and its markers have more to their states, so they are left to a check.
    const isGone = (fact: StoredFact) => isPurged(fact) && !fact.remnant && !draft.remnants.has(fact.id);
    const purged: FactReference[] = [...dropped, ...[...stored, ...added].filter(isGone)];
    const check = [...stored, ...added.filter((fact) => late.has(fact) || isPurged(fact))].filter((fact) => !isGone(fact));
    const lists = Object.entries({ skipped, purged, check }).filter(([, list]) => list.length > 0);
    return { stored: added.length, ...Object.fromEntries(lists.map(([name, list]) => [name, list.map(referenceTo)])) };
  };
}
