import { FactController, UserName, type Client, type Observer, type RowOf, type User } from 'factline';
import { html, LitElement, nothing, type TemplateResult } from 'lit';
import { repeat } from 'lit/directives/repeat.js';
import { Follow, SQUARE, Tweet, Unfollow } from './facts.ts';
import { home, senders } from './specifications.ts';

type Home = RowOf<typeof home>;
type Person = RowOf<typeof senders>;

interface Session {
  readonly client: Client;
  readonly me: User;
  readonly home: Observer<Home>;
  readonly senders: Observer<Person>;
}

const PAGE_SIZE = 30;
const NOBODY = 'Nobody else has tweeted. Open this page in a private window to be a second person.';

/** Stands in while the device has no row for the user. */
const NEWCOMER: Home = { name: '', names: [], follows: [], ownTweets: [], followedTweets: [] };

/** Several follows can lead to one tweet, and several tweets to one sender. */
function distinct<Row extends { id: string }>(rows: readonly Row[]): Row[] {
  return [...new Map(rows.map((row) => [row.id, row])).values()];
}

/** A name that was cleared counts as none. */
// A name is `undefined` until the replicator has said whether there is one.
const shownName = (name: string | undefined): string => (name === undefined ? '' : name || 'Anonymous');

let lastPress: MouseEvent | undefined;

/** The second press of a double click would undo the first. Some browsers do not count taps in `detail`, so time counts too. */
function isRepeat(event: MouseEvent): boolean {
  const former = lastPress;
  lastPress = event;
  return event.detail > 1 || (former?.target === event.target && event.timeStamp - former.timeStamp < 400);
}

class FeedApp extends LitElement {
  static override readonly properties = { session: { state: true }, failure: { state: true }, limit: { state: true } };

  declare private session: Session | undefined;
  declare private failure: string | undefined;
  declare private limit: number | undefined;
  readonly #facts = new FactController(this);

  override connectedCallback(): void {
    super.connectedCallback();
    this.#attempt(this.#signIn(this.#facts.client!));
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.session?.home.stop();
    this.session?.senders.stop();
    this.session = undefined;
  }

  /** In the light DOM, so that it shares the style sheet of the page in HTML. */
  protected override createRenderRoot(): HTMLElement {
    return this;
  }

  protected override render(): TemplateResult {
    const { session } = this;
    const [mine = NEWCOMER] = session ? this.#facts.read(session.home.results) : [];
    return html`
      <main class="feed">
        ${this.failure ? html`<p role="alert">${this.failure}</p>` : nothing}
        ${session ? [this.#timeline(session, mine), this.#people(session, mine)] : nothing}
      </main>
    `;
  }

  async #signIn(client: Client): Promise<void> {
    const { userFact: me } = await client.login();
    if (!this.isConnected || this.session) return;
    this.session = { client, me, home: client.subscribe(home, me), senders: client.subscribe(senders, SQUARE) };
  }

  async #attempt(work: Promise<unknown>): Promise<void> {
    this.failure = await work.then(
      () => undefined,
      (error: Error) => error.message,
    );
  }

  /** A listener that writes the fact for a form's one text. A failure leaves the text where it is. */
  #onSubmit({ client }: Session, factFor: (text: string) => object): (event: SubmitEvent) => void {
    return (event) => {
      event.preventDefault();
      const form = event.target as HTMLFormElement;
      const text = String(new FormData(form).get('text')).trim();
      if (!text) return void (this.failure = 'Write something first. Spaces alone are not saved.');
      if (form.inert) return;
      form.inert = true;
      const saved = client.fact(factFor(text)).then(() => form.reset());
      this.#attempt(saved.finally(() => (form.inert = false)));
    };
  }

  /** What stands in place of a list with no rows. Only the replicator's answer shows that there are none. */
  #hint(observer: Observer, subject: string, whenEmpty: string): TemplateResult {
    const isAnswered = ['ready', 'empty'].includes(this.#facts.read(observer.state));
    return isAnswered
      ? html`<p class="hint">${whenEmpty}</p>`
      : html`<p class="hint" slot="stale">${subject} has not reached this device yet.</p>`;
  }

  #timeline(session: Session, { ownTweets, followedTweets }: Home): TemplateResult {
    const tweets = distinct([...ownTweets, ...followedTweets]).sort((a, b) => (a.sentAt < b.sentAt ? 1 : -1));
    const { limit = PAGE_SIZE } = this;
    const card = ({ sender, sentAt, body }: (typeof tweets)[number]): TemplateResult => html`
      <li class="card">
        <b>${shownName(sender)}</b>
        <time datetime=${sentAt}>${new Date(sentAt).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'short' })}</time>
        <p>${body}</p>
      </li>
    `;
    return html`
      <section aria-labelledby="timeline">
        <h2 id="timeline">Timeline</h2>
        <form class="card" @submit=${this.#onSubmit(session, (body) => new Tweet(SQUARE, session.me, body))}>
          <label>What is new? <textarea name="text" required maxlength="280" rows="2"></textarea></label>
          <button>Tweet</button>
        </form>
        <ol class="tweets">${repeat(tweets.slice(0, limit), ({ id }) => id, card)}</ol>
        <button ?hidden=${tweets.length <= limit} @click=${() => (this.limit = limit + PAGE_SIZE)}>Older tweets</button>
        ${tweets.length > 0 ? nothing : this.#hint(session.home, 'The timeline', 'Nothing yet. Write a tweet, or follow someone.')}
      </section>
    `;
  }

  #people(session: Session, { name, names, follows }: Home): TemplateResult {
    const { client, me } = session;
    const others = distinct(this.#facts.read(session.senders.results)).filter(({ id }) => id !== client.hash(me));
    const person = ({ id, user, name: theirName }: Person): TemplateResult => {
      const active = follows.filter(({ sender }) => client.hash(sender) === id);
      const toggled = () => (active.length > 0 ? active.map((follow) => new Unfollow(follow)) : [new Follow(me, user)]);
      const onClick = (event: MouseEvent) => !isRepeat(event) && this.#attempt(client.facts(toggled()));
      return html`
        <li>
          <span>${shownName(theirName)}</span>
          <button aria-pressed=${active.length > 0} @click=${onClick}>Follow</button>
        </li>
      `;
    };
    return html`
      <section aria-labelledby="people">
        <h2 id="people">People</h2>
        <form class="card" @submit=${this.#onSubmit(session, (value) => new UserName(me, value, names))}>
          <label>Your name <input name="text" value=${name ?? ''} ?readonly=${name === undefined} required maxlength="50" autocomplete="nickname" /></label>
          <button>Save</button>
        </form>
        <ul class="people">${repeat(
          others.sort((a, b) => (a.name ?? '').localeCompare(b.name ?? '')),
          ({ id }) => id,
          person,
        )}</ul>
        ${others.length > 0 ? nothing : this.#hint(session.senders, 'The list of people', NOBODY)}
      </section>
    `;
  }
}

customElements.define('feed-app', FeedApp);
