// A small application on the stock client. The tests load it in Node, and in pages.
import { buildModel, User } from 'jinaga';

export const factClass = (Type, ...members) =>
  class {
    static Type = Type;
    type = Type;
    constructor(...values) {
      members.forEach((name, index) => (this[name] = values[index]));
    }
  };

export const Site = factClass('Site', 'creator', 'domain');
export const Post = factClass('Post', 'site', 'text');
export const Deleted = factClass('Post.Deleted', 'post');
export const Secret = factClass('Secret', 'site', 'text');

export const model = buildModel((types) =>
  types
    .type(User)
    .type(Site, (site) => site.predecessor('creator', User))
    .type(Post, (post) => post.predecessor('site', Site))
    .type(Deleted, (deleted) => deleted.predecessor('post', Post))
    .type(Secret, (secret) => secret.predecessor('site', Site)),
);

export const texts = model.given(Site).match((site, facts) =>
  facts
    .ofType(Post)
    .join((post) => post.site, site)
    .notExists((post) => facts.ofType(Deleted).join((deleted) => deleted.post, post))
    .select((post) => ({ text: post.text })),
);

export const secrets = model.given(Site).match((site, facts) => facts.ofType(Secret).join((secret) => secret.site, site));
