// Finds the addresses in a page, a style sheet or a script. A service worker has no parser for any of them.

export interface References {
  /** What it needs in order to work. */
  readonly files: string[];
  /** The pages that it leads to. */
  readonly links: string[];
}

const START_TAG = /<!--[^]*?-->|<([a-z][^\s/>]*)((?:"[^"]*"|'[^']*'|[^"'<>])*)>/gi;
const ATTRIBUTE = /([^\s=]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+)))?/g;
const IN_STYLES = /(?:url\(\s*|@import\s*(?=["']))(?:"([^"]+)"|'([^']+)'|([^\s)]+))/g;
const IN_SCRIPTS = /\b(?:from|import)\s*\(?\s*["'`]((?:\.{0,2}|https?:\/)\/[^"'`\s$]+)["'`]/g;
const NEEDED_LINK = /stylesheet|icon|manifest|preload/i;

function tagsIn(html: string): { name: string; attributes: Map<string, string> }[] {
  return [...html.matchAll(START_TAG)].flatMap(([, name, rest]) => {
    if (!name) return [];
    const pairs = [...rest.matchAll(ATTRIBUTE)].map(([, key, ...values]) => [key.toLowerCase(), values.join('')] as const);
    return { name: name.toLowerCase(), attributes: new Map(pairs) };
  });
}

function matchesOf(text: string, pattern: RegExp): string[] {
  return [...text.matchAll(pattern)].map(([, ...groups]) => groups.join(''));
}

function absolute(addresses: readonly (string | undefined)[], base: string): string[] {
  return addresses.flatMap((address) => {
    const text = address?.replaceAll('&amp;', '&').replace(/#[^]*/, '').trim();
    // What a binding fills in is not known here.
    const url = text && !text.includes('[[') && URL.canParse(text, base) ? new URL(text, base).href : '';
    return /^https?:/.test(url) ? url : [];
  });
}

function referencesInPage(html: string, url: string): References {
  const files: (string | undefined)[] = [...matchesOf(html, IN_STYLES), ...matchesOf(html, IN_SCRIPTS)];
  const links: (string | undefined)[] = [];
  const tags = tagsIn(html);
  const [base = url] = absolute([tags.find(({ name }) => name === 'base')?.attributes.get('href')], url);
  for (const { name, attributes } of tags) {
    if (name === 'link' && NEEDED_LINK.test(attributes.get('rel') ?? '')) files.push(attributes.get('href'));
    // A picture from another site is no part of this one, whereas a script or a model may be.
    const sources = [
      attributes.get('src'),
      ...(attributes.get('srcset')?.split(',') ?? []).map((each) => each.trim().split(/\s/)[0]),
    ];
    if (name === 'script' || name.startsWith('fact-')) files.push(...sources);
    else if (name === 'iframe') links.push(...sources);
    else files.push(...absolute(sources, base).filter((each) => new URL(each).origin === new URL(url).origin));
    if (name === 'link' || name === 'base' || attributes.has('download')) continue;
    for (const key of ['href', 'fact-href', 'action', 'formaction']) links.push(attributes.get(key)?.replace(/\?[^]*/, ''));
  }
  return { files: absolute(files, base), links: absolute(links, base) };
}

/** `read` gives the text, and is not called for a type that holds no addresses. */
export async function referencesIn(type: string, url: string, read: () => Promise<string>): Promise<References> {
  if (/html/.test(type)) return referencesInPage(await read(), url);
  const pattern = /css/.test(type) ? IN_STYLES : /(java|ecma)script/.test(type) ? IN_SCRIPTS : undefined;
  return { files: pattern ? absolute(matchesOf(await read(), pattern), url) : [], links: [] };
}

/** Whether a page's own markup has `<fact-client offline>`. */
export function asksForOffline(html: string): boolean {
  return tagsIn(html).some(
    ({ name, attributes }) => name === 'fact-client' && !/^\s*false\s*$/i.test(attributes.get('offline') ?? 'false'),
  );
}
