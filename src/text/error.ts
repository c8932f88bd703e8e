/** A place in a text. Lines and columns count from 1. */
export interface Position {
  readonly offset: number;
  readonly line: number;
  readonly column: number;
}

/** What kind of thing went wrong. Codes are stable; messages are for people and may change. */
export type ErrorCode =
  | 'invalid-fact'
  | 'invalid-import'
  | 'invalid-model'
  | 'invalid-specification'
  | 'invalid-path'
  | 'invalid-policy'
  | 'invalid-markup'
  | 'invalid-option'
  | 'invalid-request'
  | 'missing-predecessor'
  | 'limit-exceeded'
  | 'not-found'
  | 'no-user'
  | 'unauthenticated'
  | 'denied'
  | 'refused'
  | 'unreachable'
  | 'unsent-facts'
  | 'storage-full'
  | 'storage-blocked'
  | 'storage-failed'
  | 'storage-corrupt'
  | 'newer-format'
  | 'closed';

/** Every error that Factline raises on purpose. Its message names the cause and the remedy. */
export class FactlineError extends Error {
  override readonly name = 'FactlineError';
  readonly code: ErrorCode;
  /** Where the mistake stands, when it is in a text. */
  readonly position: Position | undefined;

  constructor(code: ErrorCode, message: string, options: { position?: Position; cause?: unknown } = {}) {
    super(message, options);
    this.code = code;
    this.position = options.position;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Quotes users' text for a message: on one line, and short however long the input was. */
export function quote(text: string, longest = 60): string {
  return JSON.stringify(text.length > longest ? `${text.slice(0, longest)}…` : text);
}

/**
 * A sentence to append to a message, about a character that has no place in the syntax. It gives the code, since a
 * curly quote looks right, and a zero-width space does not show at all.
 */
export function adviceOnStray(character: string | undefined): string {
  const code = character?.codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0');
  return code ? ` Replace the character U+${code}: names, quotes and signs must be plain ASCII.` : '';
}

/** Throws for a mistake in a flag, an option, or a file that one of them names. */
export function invalidOption(message: string): never {
  throw new FactlineError('invalid-option', message);
}
