import { BLOG_MODEL, DOMAIN } from '../../support/blog-workload.js';
import { offer } from './harness.js';

let importer;

offer({
  async ingest(records) {
    const { createClient } = await import(new URL('/factline.js', location.href).href);
    return (importer ??= createClient()).import(records);
  },

  show(container, { limit, sort, replicator }) {
    container.innerHTML = `
      <fact-client ${replicator ? `replicator="${replicator}"` : ''}></fact-client>
      <fact-model hidden>${BLOG_MODEL}</fact-model>
      <fact-scope fact="Blog.Site[domain = '${DOMAIN}']">
        <fact-list spec="Blog.Post[!.Deleted]" sort="${sort === 'title' ? '-.Title' : '-createdAt'}" ${limit ? `limit="${limit}"` : ''}>
          <ul><template><li><fact-property spec=".Title"></fact-property> <fact-property spec="createdAt"></fact-property></li></template></ul>
        </fact-list>
      </fact-scope>`;
  },

  prepareEdit(row, value) {
    const { client } = document.querySelector('fact-client');
    const prior = globalThis.bench.rows[row].firstElementChild.candidates;
    return () => client.fact({ type: 'Blog.Post.Title', post: prior[0].post, value, prior });
  },

  async synced() {
    const { client } = document.querySelector('fact-client');
    await client.synced();
    const [refusal] = client.status.refused.get();
    if (refusal) throw new Error(refusal.reason);
  },
});
