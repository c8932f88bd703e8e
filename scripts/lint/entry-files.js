import { checkImports, inProject, resolveImport } from './source-files.js';

/** For each of these parts, the only files that code outside it may import. */
const ENTRY_FILES = {
  'src/storage/': [
    'store.ts',
    'database.ts',
    'extract-writer.ts',
    'indexed-database.ts',
    'memory-database.ts',
    'slices.ts',
    'page-lifecycle.ts',
    'unload-journal.ts',
  ],
  'src/sync/': ['index.ts', 'platform.ts', 'purger.ts', 'files/device-files.ts'],
  'src/client/': ['index.ts', 'client.ts', 'queries.ts', 'inspection.ts', 'for-tags.ts', 'identity/account-safety.ts'],
  'src/replicator/core/': ['core.ts', 'contract.ts', 'store/store.ts'],
};

export const entryFiles = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const file = inProject(context.filename);
    return checkImports(context, (name) => {
      const target = name?.startsWith('.') ? resolveImport(file, name) : '';
      const part = Object.keys(ENTRY_FILES).find((folder) => target.startsWith(folder) && !file.startsWith(folder));
      if (!part || ENTRY_FILES[part].includes(target.slice(part.length))) return undefined;
      return `${target} is internal to ${part}. Import from one of its entry files: ${ENTRY_FILES[part].join(', ')}.`;
    });
  },
};
