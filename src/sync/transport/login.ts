import { createRecord } from '../../fact/hash.ts';
import type { Login } from '../../protocol/device.ts';
import { FactlineError } from '../../text/error.ts';
import { type HttpAnswer, jsonOf, notAnswering, request, unreachable } from './http.ts';
import { type SyncTask, SHORT_WAIT } from '../task.ts';

export function readLogin(answer: HttpAnswer): Login {
  const { userFact, profile } = jsonOf<Login>(answer);
  const publicKey = userFact?.fields?.publicKey;
  if (typeof publicKey !== 'string') throw unreachable('its answer to a login holds no user.');
  return { userFact: createRecord('Jinaga.User', { publicKey }, {}), profile: { displayName: '', ...profile } };
}

/** Rejects with `unauthenticated` for a bad token, and with `unreachable` for anything else. */
export async function logIn(task: SyncTask, url: string, token: string | undefined): Promise<Login> {
  return readLogin(await request(task, `${url}/login`, { token, headers: { Accept: 'application/json' } }));
}

/** Rejects with `unreachable` if the work takes longer than `SHORT_WAIT`. */
export function soon<Result>(task: SyncTask, work: (task: SyncTask) => Promise<Result>): Promise<Result> {
  const brief = task.subtask();
  brief.after(SHORT_WAIT, () => brief.end(notAnswering()));
  return brief.race(work(brief)).finally(() => brief.end());
}

/** A 401 is not an outage, so the user whom the device remembers must not be used after one. */
export function isOutage(error: unknown): boolean {
  return error instanceof FactlineError && error.code === 'unreachable';
}
