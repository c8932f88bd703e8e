// The blog's front page as a plain Lit element would make it: it fetches its rows, and its form posts to the server.

import { html, LitElement } from 'lit';

const row = ([title, summary, author, comments]) =>
  html`<li><h2><a href="post.html">${title}</a></h2><p class="summary">${summary}</p>
    <p class="byline"><a class="person" href="person.html">${author}</a> <span>${comments}</span></p></li>`;

class FrontPage extends LitElement {
  static properties = { rows: { state: true } };

  createRenderRoot() {
    return this;
  }

  async firstUpdated() {
    this.rows = await (await fetch('rows.json')).json();
  }

  save(event) {
    event.preventDefault();
    void fetch('posts', { method: 'POST', body: new FormData(event.target) });
  }

  render() {
    return (
      this.rows &&
      html`<main class="front">
        <form data-ready @submit=${this.save}><label>Title <input name="title"></label> <button>Start writing</button></form>
        <ul class="posts">${this.rows.map(row)}</ul>
      </main>`
    );
  }
}

customElements.define('front-page', FrontPage);
