// The requests that carry files. They go over HTTP, beside the conversation, so that no fact waits behind a file.

import { type Piece, pieceSizeOf } from '../../fact/file-pieces.ts';
import { urlHash } from '../../fact/hash.ts';
import type { Secret } from '../../protocol/secret.ts';
import { FactlineError } from '../../text/error.ts';
import { FILE } from '../../text/messages/file.ts';
import { visitorError } from '../../text/messages/message.ts';
import type { Credentials } from '../tabs/leader.ts';
import type { SyncTask } from '../task.ts';
import { discover } from '../transport/discover.ts';
import { errorOf, type HttpAnswer, type HttpRequest, jsonOf, request, unreachable } from '../transport/http.ts';
import type { UnsentFile } from './file-table.ts';

/** The replicator, as the sync engine knows it. */
export interface FilePeer {
  readonly url: string;
  /** It ends when the client closes. */
  readonly task: SyncTask;
  readonly credentials: Credentials;
}

/** A token serves the pieces of this many milliseconds, since the application may have to fetch each one. */
const TOKEN_MILLISECONDS = 20_000;

function failureOf(answer: HttpAnswer): FactlineError {
  if (answer.status === 429) return errorOf(answer, 'limit-exceeded');
  return errorOf(answer, [400, 403, 404, 413].includes(answer.status) ? 'refused' : undefined);
}

/** Its requests reject with `refused` for what the replicator turns away, and with `limit-exceeded` over a quota. */
export class FileTransfer {
  readonly peer: FilePeer;
  #token: { readonly value: Promise<string | undefined>; readonly until: number } | undefined;

  constructor(peer: FilePeer) {
    this.peer = peer;
  }

  /** Call it when the user may have become another. */
  forgetToken(): void {
    this.#token = undefined;
  }

  async fetchPiece(key: string, index: number, secrets: readonly Secret[] = []): Promise<Piece> {
    const piece = new Uint8Array(pieceSizeOf(key, index));
    let filled = 0;
    const onBytes = (bytes: Uint8Array): void => {
      if ((filled += bytes.length) <= piece.length) piece.set(bytes, filled - bytes.length);
    };
    const body = secrets.length > 0 ? JSON.stringify({ secrets }) : undefined;
    const { status } = await this.#call(this.peer.task, `files/${key}?piece=${index}`, { body, onBytes }).catch((cause) => {
      throw cause.code === 'refused' ? visitorError('not-found', FILE.notShared, cause) : cause;
    });
    if (status === 204) throw visitorError('not-found', FILE.notArrived);
    if (filled !== piece.length) throw unreachable('its answer is not the piece of a file.');
    return piece;
  }

  /** Sends a piece, or with none only asks. Resolves to the number of pieces that the replicator has. */
  async send(task: SyncTask, { key, fact }: UnsentFile, index?: number, body?: Piece): Promise<number> {
    const query = new URLSearchParams({ type: fact.type, hash: urlHash(fact.hash), ...(body && { piece: String(index) }) });
    const options = body ? { method: 'PUT', headers: { 'Content-Type': 'application/octet-stream' }, body } : { method: 'POST' };
    const { pieces } = jsonOf<{ pieces: number }>(await this.#call(task, `uploads/${key}?${query}`, options));
    if (!Number.isSafeInteger(pieces)) throw unreachable('its answer does not say how much of the file it has.');
    return pieces!;
  }

  async #call(task: SyncTask, path: string, options: HttpRequest): Promise<HttpAnswer> {
    const now = task.platform.now();
    if (!this.#token || this.#token.until < now) this.#token = { value: this.#newToken(), until: now + TOKEN_MILLISECONDS };
    try {
      const answer = await request(task, `${this.peer.url}/${path}`, { ...options, token: await this.#token.value });
      if (answer.ok) return answer;
      throw failureOf(answer);
    } catch (error) {
      if ((error as FactlineError).code !== 'refused') this.forgetToken();
      throw error;
    }
  }

  async #newToken(): Promise<string | undefined> {
    const { task, url, credentials } = this.peer;
    const { description } = await discover(task, url);
    if (!description) throw new FactlineError('refused', "Jinaga's server keeps no files. Use Factline's replicator.");
    return credentials.token(description);
  }
}
