/** Whose language and clock count. What is left out is that of the device that runs the code. */
export interface Locale {
  /** A language tag, such as `de-CH`. */
  readonly language?: string | undefined;
  /** A zone of the IANA database, such as `Pacific/Auckland`. */
  readonly timeZone?: string | undefined;
}

/** A language tag in its standard spelling, or `undefined` if it is malformed. */
export function canonicalLanguage(tag: string): string | undefined {
  try {
    return Intl.getCanonicalLocales(tag.trim().replaceAll('_', '-'))[0];
  } catch {
    return undefined;
  }
}

/** A server may be asked for any number of languages and zones, so it keeps only so many formatters. */
const MOST_FORMATTERS = 500;

const formatters = new Map<string, unknown>();

/** A formatter or collator of `Intl`. They are shared, because making one takes far longer than using it. */
export function intl<Options, Formatter>(
  kind: new (language?: string, options?: Options) => Formatter,
  language: string | undefined,
  options: NoInfer<Options>,
): Formatter {
  const key = JSON.stringify([kind.name, language, options]);
  if (!formatters.has(key)) {
    if (formatters.size === MOST_FORMATTERS) formatters.clear();
    formatters.set(key, new kind(language, options));
  }
  return formatters.get(key) as Formatter;
}
