import { Zero } from '@rocicorp/zero';
import { html, render } from 'lit';
import { queries, schema } from '../peers/zero/schema.js';

const VIEWS = {
  blog: {
    step: 5,
    item: ({ title, summary, author, comments: { length } }) =>
      html`<li><h2>${title}</h2><p class="summary">${summary}</p><p class="byline"><a class="person">${author?.name}</a> <span>${length} ${length === 1 ? 'comment' : 'comments'}</span></p></li>`,
  },
  room: { step: 50, item: ({ author, text }) => html`<li><b>${author?.name}</b><p>${text}</p></li>` },
};

const { cacheURL, userID, name } = Object.fromEntries(new URLSearchParams(location.search));
const zero = new Zero({ cacheURL, userID, auth: userID, context: { userID }, schema });
const container = document.body.appendChild(document.createElement('main'));
let [limit, view] = [0, undefined];

function showMore() {
  const { step, item } = VIEWS[name];
  const former = view;
  view = zero.materialize(queries[name]({ limit: (limit += step) }));
  former?.destroy();
  view.addListener((rows) =>
    render(html`<ul>${rows.map(item)}</ul><button class="more" @click=${showMore}>More</button>`, container),
  );
}

if (name) showMore();
