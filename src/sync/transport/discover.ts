import { type ReplicatorDescription, DESCRIPTION_TYPE, isDescription } from '../../protocol/description.ts';
import { type HttpAnswer, errorOf, jsonOf, request } from './http.ts';
import type { SyncTask } from '../task.ts';

const TIMEOUT = 8000;

/** The server at an address. If it has no description, it speaks only Jinaga's protocol. */
export interface Peer {
  readonly description?: ReplicatorDescription;
  /** The types that its `/save` takes. */
  readonly acceptPost?: string;
}

function descriptionIn(answer: HttpAnswer): ReplicatorDescription | undefined {
  const value = answer.ok && jsonOf(answer);
  return isDescription(value) ? value : undefined;
}

/**
 * `wasFactline` keeps a proxy's error page from passing for a stock server. A device would go there without its
 * token, and its writes would be refused.
 */
export async function discover(task: SyncTask, url: string, wasFactline?: Promise<boolean | undefined>): Promise<Peer> {
  const ask = (method: string, route: string): Promise<HttpAnswer> =>
    request(task, `${url}/${route}`, { method, headers: { Accept: DESCRIPTION_TYPE }, timeout: TIMEOUT });
  const deadline = task.platform.now() + TIMEOUT;
  // A proxy may answer every OPTIONS itself, in a way that a page of another origin may not read.
  const options = await ask('OPTIONS', 'save').catch((error) => {
    if (task.platform.now() >= deadline) throw error;
  });
  const acceptPost = options?.headers.get('Accept-Post');
  const answer = options && (acceptPost || descriptionIn(options)) ? options : await ask('GET', 'factline');
  const description = descriptionIn(answer);
  if (description) return { description };
  if (acceptPost) return { acceptPost };
  const isOutage = !options || answer.status >= 500 || [408, 429].includes(answer.status);
  if (isOutage || (await wasFactline)) throw errorOf(answer);
  return {};
}
