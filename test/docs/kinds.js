// Sorts every code block of the manual by how it is checked. docs/contributing.md lists the languages and marks.

import { examplesIn, PAGES } from '../support/manual.js';

/** Blocks that another test takes from the page and runs. */
const RUN_ELSEWHERE = [
  { page: 'docs/tutorial.md', by: 'test/package/installed.js' },
  { page: 'docs/recipes.md', by: 'test/docs/recipes.browser.js' },
  { page: 'docs/testing.md', language: 'js', by: 'test/testing/manual.browser.js' },
  { page: 'docs/policies.md', language: 'policy', by: 'test/policy/docs.test.js' },
  { page: 'docs/deployment.md', language: 'nginx', by: 'test/replicator/host/proxies.test.js' },
  { page: 'docs/deployment.md', language: 'caddyfile', by: 'test/replicator/host/proxies.test.js' },
];

function kindOf({ page, language, mark }) {
  if (RUN_ELSEWHERE.some((each) => each.page === page && (each.language ?? language) === language)) return 'elsewhere';
  if (mark.startsWith('from ')) return 'excerpt';
  const name = /^[jt]s$/.test(language) ? 'script' : language;
  return mark ? `${name}, ${mark}` : name;
}

export const EXAMPLES = PAGES.flatMap(examplesIn).map((example) => ({ ...example, kind: kindOf(example) }));

export const BROWSER_KINDS = ['html', 'html, in a post', 'css', 'script, in a browser'];

/** Nothing here can run them: drawings and output. */
export const UNCHECKED_KINDS = ['text'];
