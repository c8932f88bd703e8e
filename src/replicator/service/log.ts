export interface LogEntry {
  /** Entries of the level `debug` only feed the metrics. They are too many for a log, and never reach one. */
  readonly level: 'debug' | 'info' | 'warn' | 'error';
  readonly event: string;
  readonly [detail: string]: unknown;
}

/** Entries never hold tokens, link codes, passwords or the fields of facts. */
export type Log = (entry: LogEntry) => void;

/** A caller who is dropped sees only a broken connection, so the log must say why. */
export function logDrop(log: Log, address: string, message: string): void {
  log({ level: 'info', event: 'dropped', message, address });
}

/** For a warning that callers can cause as often as they like. Each minute it passes on so many different messages. */
export function atMostOnceAMinute(log: Log, messages = 1): Log {
  const logged = new Set<unknown>();
  let since = -Infinity;
  return (entry) => {
    if (performance.now() - since >= 60_000) {
      since = performance.now();
      logged.clear();
    }
    if (logged.size >= messages || logged.has(entry.message)) return;
    logged.add(entry.message);
    log(entry);
  };
}

/** Entries are dropped beyond this, so that a log which nobody reads cannot fill the memory. */
const MOST_UNREAD_BYTES = 1024 * 1024;
const PASSWORDS = /(?<=\bpostgres(?:ql)?:\/\/[^\s:@/"]*:)[^\s"]*(?=@)|(?<=[?&](?:ssl)?password=)[^\s&"\\]*/gi;

export function withoutPasswords(text: string): string {
  return text.replace(PASSWORDS, '***');
}

/** Writes each entry as one line of JSON. */
export function jsonLines(stream: { readonly writableLength: number; write(text: string): unknown }): Log {
  return (entry) => {
    if (stream.writableLength > MOST_UNREAD_BYTES) return;
    stream.write(`${withoutPasswords(JSON.stringify({ time: new Date().toISOString(), ...entry }))}\n`);
  };
}
