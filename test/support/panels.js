// Ways to use the status, account and inspector elements as a person would.

import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';

export const NOTES_MODEL = `
  Board(name: string)
  Note(board: Board, author: Jinaga.User, text: string)
  Note.Pin(note: Note)`;

export const NOTES_POLICY = `
  allow Board by everyone
  allow Note by author
  allow Note.Pin by note/author
  share Board/Note { .Pin } with everyone`;

export const board = { type: 'Board', name: 'main' };
export const note = (text, author = 'alice') => ({ type: 'Note', board, author: testUser(author), text });
export const pin = (ofNote) => ({ type: 'Note.Pin', note: ofNote });

export const NOTES_LIST = `<fact-scope fact="Board[name = 'main']"><fact-list spec="Note" sort="text">
  <ol><template><li><fact-property spec="text"></fact-property></li></template></ol>
</fact-list></fact-scope>`;

export const textOf = (element) => element.textContent.replace(/\s+/g, ' ').trim();

/** Alice's device on a replicator with the policy above. `element` is the first of the markup. */
export async function notesPage(markup, clientOptions, replicatorOptions) {
  const replicator = await createTestReplicator({
    model: NOTES_MODEL,
    policy: NOTES_POLICY,
    facts: [board],
    ...replicatorOptions,
  });
  const client = await createTestClient({ replicator, user: 'alice', ...clientOptions });
  const page = await mount(markup);
  return { replicator, client, page, element: page.firstElementChild };
}

export function buttonsOf(root) {
  return [...root.querySelectorAll('button')].map(textOf);
}

export async function press(root, label) {
  const button = [...root.querySelectorAll('button')].find((each) => textOf(each) === label);
  if (!button) throw new Error(`There is no button "${label}" among: ${buttonsOf(root).join(', ')}`);
  button.focus();
  button.click();
  await settled();
}

/** The file that an action hands to the user, which is kept from the disk. */
export async function downloadOf(action) {
  const { click } = HTMLAnchorElement.prototype;
  let link;
  HTMLAnchorElement.prototype.click = function () {
    link = { name: this.download, url: this.href };
  };
  try {
    await action();
  } finally {
    HTMLAnchorElement.prototype.click = click;
  }
  return new File([await (await fetch(link.url)).blob()], link.name);
}
