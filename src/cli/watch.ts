import { once } from 'node:events';
import { basename } from 'node:path';
import { watch } from 'chokidar';
import { READ_BY_REPLICATOR, SKIPPED } from '../replicator/node/directories.ts';
import type { Log } from '../replicator/service/log.ts';
import { messageOf } from '../text/error.ts';

/** Editors save in several steps, and a checkout changes several files. */
const QUIET_MILLISECONDS = 200;

/** Calls `onChange` once changes to policies, models or providers have come to rest. Resolves to a function that stops it. */
export async function watchFolders(folders: string[], onChange: () => void, log: Log): Promise<() => Promise<void>> {
  let timer: NodeJS.Timeout | undefined;
  const watcher = watch(folders, {
    ignoreInitial: true,
    // The database may lie in the same folder, and must not be touched.
    ignored: (path, found) =>
      !folders.includes(path) && (SKIPPED.test(basename(path)) || (found?.isFile() === true && !READ_BY_REPLICATOR.test(path))),
  });
  watcher.on('error', (error) => log({ level: 'warn', event: 'not-watching', message: messageOf(error) }));
  watcher.on('all', (_event, path) => {
    if (!READ_BY_REPLICATOR.test(path)) return;
    clearTimeout(timer);
    timer = setTimeout(onChange, QUIET_MILLISECONDS);
  });
  await once(watcher, 'ready').catch(() => undefined);
  return () => {
    clearTimeout(timer);
    return watcher.close();
  };
}
