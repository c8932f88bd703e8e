// What a device knows of the ways into its account, and how it asks the replicator about them.

import type { AccountReport } from '../../protocol/device.ts';
import type { Store } from '../../storage/store.ts';
import { errorOf, type HttpAnswer, type HttpRequest, jsonOf, request, type SyncTask, unreachable } from '../../sync/index.ts';
import { type DeviceKey, isCurrentKey, type KnownWaysIn, WAYS_IN } from './device-key.ts';

const CODES = { 400: 'invalid-request', 403: 'denied', 404: 'not-found', 413: 'invalid-request', 429: 'limit-exceeded' } as const;

/** Calls one of the account's routes. Resolves only to a successful answer. */
export async function callAccount(task: SyncTask, url: string, options: HttpRequest, body?: object): Promise<HttpAnswer> {
  const content = body && { body: JSON.stringify(body), headers: { 'Content-Type': 'application/json' } };
  const answer = await request(task, url, { ...options, ...content });
  if (answer.ok) return answer;
  throw errorOf(answer, CODES[answer.status as keyof typeof CODES]);
}

/** Hands the replicator the account's record, in case it has been restored from a backup, and keeps the new one. */
export async function exchangeRecord(
  task: SyncTask,
  { store, url }: { store: Store; url: string },
  key: DeviceKey,
  token: string,
): Promise<AccountReport> {
  const sent = (await store.setting<KnownWaysIn>(WAYS_IN))?.record;
  const report = jsonOf<AccountReport>(await callAccount(task, `${url}/ways-in`, { token }, { record: sent }));
  const { user, waysIn, revision, record = sent } = report;
  if (typeof user !== 'string' || !Array.isArray(waysIn)) throw unreachable('its answer holds no ways in.');
  await store.run({
    writes: true,
    async work(transaction, changes) {
      const known = await transaction.get<KnownWaysIn>('settings', WAYS_IN);
      const latest: KnownWaysIn = { count: waysIn.length, revision, record };
      // Meanwhile the device may have changed its account, or another tab may have stored a newer record.
      if (!(await isCurrentKey(transaction, key.publicKey)) || known?.record !== sent) return;
      if (JSON.stringify(known) === JSON.stringify(latest)) return;
      transaction.put('settings', WAYS_IN, latest);
      changes.noteRefusalOrUserChange();
    },
  });
  return { user, waysIn };
}
