import { FactlineError } from '../text/error.ts';
import { mocha } from './mocha.ts';

/** @web/test-runner logs this along with each unhandled rejection. */
const RUNNER_NOTICE = /^An error was thrown in a Promise outside a test/;
/** Taken now, before a test can fake the clock. */
const realSetTimeout = globalThis.setTimeout;

type Pattern = string | RegExp;

let isWatching = false;
let logged: string[] = [];
let expected: { readonly pattern: Pattern; readonly messages: string[] }[] = [];

const matches = (pattern: Pattern, text: string): boolean =>
  typeof pattern === 'string' ? text.includes(pattern) : text.search(pattern) >= 0;

const describe = (value: unknown): string =>
  globalThis.Element && value instanceof Element
    ? `<${value.localName}>`
    : String((value as Partial<Error> | undefined)?.message ?? value);

/** Notes an error, and says whether the running test expects it. */
function note(values: readonly unknown[]): boolean {
  const text = values.map(describe).join(' ');
  const expectations = expected.filter(({ pattern }) => matches(pattern, text));
  for (const { messages } of expectations) messages.push(text);
  logged.push(text);
  return expectations.length > 0;
}

function requireWatching(): void {
  if (isWatching) return;
  throw new FactlineError('invalid-option', 'Errors are not being watched. Call failOnLoggedErrors() at the top of the file.');
}

/**
 * Makes each test fail that calls `console.error` or leaves a rejection unhandled, unless it calls `expectError`.
 * Call it once, at the top of a test file. Without Mocha, also await `checkLoggedErrors()` after each test.
 */
export function failOnLoggedErrors(): void {
  if (isWatching) return;
  isWatching = true;
  const logError = console.error;
  console.error = (...values: unknown[]) => {
    if (typeof values[0] === 'string' && RUNNER_NOTICE.test(values[0])) return;
    if (!note(values)) logError(...values);
  };
  // Node ends the test by itself on a rejection that nobody handles.
  globalThis.addEventListener?.('unhandledrejection', (event) => note(['Unhandled rejection:', event.reason]));
  mocha.afterEach?.(function () {
    return checkLoggedErrors().catch((problem) => {
      if (!this?.test?.error) throw problem;
      // Throwing from a hook would cancel the rest of the file; this fails only the test that just ran.
      if (this.currentTest?.isPassed?.()) this.test.error(problem);
    });
  });
  mocha.after?.(checkLoggedErrors);
}

/**
 * Declares that the running test logs at least one error that matches `pattern`, a substring or a RegExp.
 * Returns the matching messages so far, as an array that grows as more are logged.
 */
export function expectError(pattern: Pattern = ''): readonly string[] {
  requireWatching();
  const messages = logged.filter((text) => matches(pattern, text));
  expected.push({ pattern, messages });
  return messages;
}

/** Rejects if an error was logged that nobody expected, or one that was expected was not. Then it starts afresh. */
export async function checkLoggedErrors(): Promise<void> {
  requireWatching();
  // Browsers queue the report of an unhandled rejection once the running task has ended, so it follows the first timer.
  for (let timers = 0; timers < 2; timers++) await new Promise((resolve) => realSetTimeout(resolve));
  const problems = [
    ...logged
      .filter((text) => !expected.some(({ pattern }) => matches(pattern, text)))
      .map((text) => `Unexpected error: ${text}`),
    ...expected.filter(({ messages }) => messages.length === 0).map(({ pattern }) => `No logged error matched "${pattern}"`),
  ];
  logged = [];
  expected = [];
  if (problems.length > 0) throw new Error(problems.join('\n'));
}
