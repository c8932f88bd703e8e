// What an example may assume when it brings no model of its own.

export const MODEL = `
  Blog.Site(domain: string)
  Blog.Post(site: Blog.Site, author: Jinaga.User, createdAt: datetime)
  Blog.Post.Title(post: Blog.Post, value: string, prior: Blog.Post.Title[])
  Blog.Post.Deleted(post: Blog.Post, deletedAt: datetime)
  Blog.Comment(post: Blog.Post, author: Jinaga.User, text: string, createdAt: datetime)
  Blog.Post.Body(post: Blog.Post, value: string, prior: Blog.Post.Body[])
  Blog.Post.Done(post: Blog.Post, value: bool, prior: Blog.Post.Done[])
  Blog.Post.Published(post: Blog.Post, title: string)
  Blog.Post.Place(post: Blog.Post, column: Column, rank: rank, prior: Blog.Post.Place[])
  Blog.Post.Image(post: Blog.Post, image: Blog.Image?, prior: Blog.Post.Image[])
  Blog.Image(data: string)
  Blog.Favorite(user: Jinaga.User, post: Blog.Post, createdAt: datetime)
  Blog.Favorite.Removed(favorite: Blog.Favorite, removedAt: datetime)
  Column(board: Blog.Site, name: string)
  Task(post: Blog.Post, id: guid)
  Task.Done(task: Task, value: bool, prior: Task.Done[])
  Task.Deleted(task: Task)`;

/** A row for every list, so that what is in its template runs too. */
export function factsBy(author) {
  const site = { type: 'Blog.Site', domain: 'example.com' };
  const createdAt = '2026-01-01T00:00:00.000Z';
  const post = { type: 'Blog.Post', site, author, createdAt };
  return [
    { type: 'Blog.Post.Title', post, value: 'Sample', prior: [] },
    { type: 'Blog.Comment', post, author, text: 'Sample', createdAt },
    { type: 'Blog.Post.Place', post, column: { type: 'Column', board: site, name: 'Sample' }, rank: 'a0', prior: [] },
  ];
}
