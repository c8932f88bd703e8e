/** The recipes in the text of docs/recipes.md, by their headings, each as `{ model, policy, html }`. */
export function recipesIn(page) {
  const blocksIn = (section) => [...section.matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => [language, code]);
  const sections = page.replaceAll('\r\n', '\n').split(/^## /m).slice(1);
  return Object.fromEntries(sections.map((section) => [section.split('\n')[0], Object.fromEntries(blocksIn(section))]));
}
