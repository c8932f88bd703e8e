// What the peers with mutable rows share. They keep one row for each post, and their lists are hand-written DOM.

/** The posts by id, each with its newest title. */
export function postsOf(records) {
  const domains = new Map();
  const posts = new Map();
  for (const { type, hash, fields, predecessors } of records) {
    if (type === 'Blog.Site') domains.set(hash, fields.domain);
    if (type === 'Blog.Post.Title') posts.get(predecessors.post.hash).title = fields.value;
    if (type === 'Blog.Post.Deleted') posts.get(predecessors.post.hash).deleted = true;
    if (type === 'Blog.Post') {
      const site = domains.get(predecessors.site.hash);
      posts.set(hash, { id: String(posts.size), site, createdAt: fields.createdAt, title: '', deleted: false });
    }
  }
  return [...posts.values()];
}

export function postList(container) {
  const list = container.appendChild(document.createElement('ul'));
  const template = document.createElement('li');
  template.innerHTML = '<span> </span> <span> </span>';
  let items = new Map();
  const itemOf = ({ id, title, createdAt }) => {
    const item = items.get(id) ?? template.cloneNode(true);
    item.firstChild.firstChild.data = title;
    item.lastChild.firstChild.data = createdAt;
    return item;
  };
  return {
    show(posts) {
      items = new Map(posts.map((post) => [post.id, itemOf(post)]));
      list.replaceChildren(...items.values());
    },
    retitle(id, title) {
      if (items.has(id)) items.get(id).firstChild.firstChild.data = title;
    },
    idAt: (row) => [...items.keys()][row],
  };
}
