// The pages that the blog's front page is measured against, and the smallest page whose script is counted.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildPage } from '../site.js';

const LIST_AND_FORM = `<!doctype html><html lang="en"><meta charset="utf-8"><title>Posts</title>
<script type="module" src="../factline.js"></script>
<fact-client replicator="/jinaga"></fact-client>
<fact-model src="policies/author.model"></fact-model>
<fact-scope fact="Blog.Directory[name = 'main']">
  <fact-form create="Blog.Site"><form><input name=".Name" aria-label="Name"> <button>Add</button></form></fact-form>
  <fact-list sort="-publishedAt" limit="5"
    spec="Blog.Site[!.Deleted[!.Restored]]/Blog.Post[!.Deleted[!.Restored]][!candidates(.Published)/.Withdrawn]/.Published">
    <ul class="posts"><template><li><h2><fact-property spec="title"></fact-property></h2></li></template></ul>
  </fact-list>
</fact-scope>`;

/** Writes them beside the blog's own. `rendered` is its front page as the replicator sends it, and `rows` are its cells. */
export function writePages(folder, rendered, rows) {
  const plain = rendered.replace(/<(script|fact-client|fact-model)\b[^]*?<\/\1>/g, '');
  const lit = plain
    .replace(/<fact-scope[^]*<\/fact-scope>/, '<front-page></front-page>')
    .replace('</head>', '<script type="module" src="/pages/front-lit.js"></script></head>');
  buildPage(folder, 'front-lit');
  const files = { 'static.html': plain, 'lit.html': lit, 'rows.json': JSON.stringify(rows), 'list-and-form.html': LIST_AND_FORM };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, 'blog', name), text);
}
