// Compiled, never run: the types that a specification from Jinaga's builder must keep.
import { buildModel } from 'jinaga';
import { createClient } from '../../src/client/index.ts';

declare module 'jinaga' {
  interface SpecificationOf<T, U> {
    readonly types: [T, U];
  }
}

type Same<A, B> = 0 extends 1 & A ? false : [A, B] extends [B, A] ? true : false;
declare function typeOf<Actual>(value: Actual): { is<Expected>(verdict: Same<Actual, Expected>): void };

class Site {
  static Type = 'Site' as const;
  type = Site.Type;
  constructor(public domain: string) {}
}
class Post {
  static Type = 'Post' as const;
  type = Post.Type;
  constructor(
    public site: Site,
    public stars: number,
  ) {}
}

const client = createClient();
const model = buildModel((types) => types.type(Site).type(Post, (post) => post.predecessor('site', Site)));
const posts = model
  .given(Site)
  .match((site) =>
    site
      .successors(Post, (post) => post.site)
      .select((post) => ({
        id: client.hash(post),
        stars: post.stars,
        domains: post.site.predecessor().select((its) => its.domain),
      })),
  );

const site = new Site('example.com');
typeOf(await client.query(posts, site)).is<{ id: string; stars: number; domains: string[] }[]>(true);
client.watch(posts, site, (row) => {
  typeOf(row.stars).is<number>(true);
  row.domains.onAdded((domain) => typeOf(domain).is<string>(true));
});
// @ts-expect-error A post is no site.
await client.query(posts, new Post(site, 5));
