import { FactlineError, invalidOption, quote } from '../../text/error.ts';
import type { IncomingRequest } from './http.ts';

function readOrigin(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.host) return `${url.protocol}//${url.host}`;
  return invalidOption(`The origin ${quote(text)} is no URL. Write it like https://example.com.`);
}

/** The origins whose pages may use the replicator. With none listed, all may. */
export class Origins {
  readonly #allowed: ReadonlySet<string> | undefined;

  constructor(origins: string | readonly string[] = []) {
    const listed = [origins]
      .flat()
      .flatMap((text) => text.split(','))
      .map((text) => text.trim());
    this.#allowed = listed.length === 0 || listed.includes('*') ? undefined : new Set(listed.map(readOrigin));
  }

  /** Browsers apply no CORS to sockets or to simple posts, so requests from other origins must be refused outright. */
  check(request: IncomingRequest): void {
    const origin = request.header('origin');
    if (!this.#allowed || origin === undefined || this.#allowed.has(origin)) return;
    if (URL.canParse(origin) && new URL(origin).host === request.header('host')) return;
    throw new FactlineError(
      'denied',
      `Pages of ${quote(origin)} may not use this replicator. To admit them, start it with one more --origin.`,
    );
  }

  headers(request: IncomingRequest): Record<string, string> {
    if (!this.#allowed) return { 'Access-Control-Allow-Origin': '*' };
    const origin = request.header('origin') ?? '';
    const [first] = this.#allowed;
    return { 'Access-Control-Allow-Origin': this.#allowed.has(origin) ? origin : first, Vary: 'Origin' };
  }
}
