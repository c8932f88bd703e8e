// A board of cards, and a user's hands, for tests of the elements that write.

import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { sharedDatabase } from './shared-database.js';

export const BOARD_MODEL = `
  Board(name: string)
  Column(board: Board, name: string)
  Tag(board: Board, name: string)
  Picture(data: string)
  Card(board: Board, createdAt: datetime)
  Card.Title(card: Card, value: string, prior: Card.Title[])
  Card.Notes(card: Card, value: string, prior: Card.Notes[])
  Card.Points(card: Card, value: int, prior: Card.Points[])
  Card.Done(card: Card, value: bool, prior: Card.Done[])
  Card.Place(card: Card, column: Column, rank: int?, prior: Card.Place[])
  Card.Tags(card: Card, tags: Tag[], prior: Card.Tags[])
  Card.Cover(card: Card, picture: Picture?, prior: Card.Cover[])
  Card.Label(card: Card, value: string, editor: Jinaga.User, editedAt: datetime, prior: Card.Label[])
  Card.Deleted(card: Card, deletedAt: datetime)
  Card.Star(card: Card, user: Jinaga.User, at: datetime)
  Card.Star.Removed(star: Card.Star)
  Card.Pin(card: Card)
  Card.Pin.Removed(pin: Card.Pin)
  Note(board: Board, text: string, remark: string?, createdAt: datetime)
  Filing(board: Board, column: Column?, tags: Tag[], action: string?, createdAt: datetime)
  Review(board: Board, title: string(2..5), stars: int(0..3), remark: string(1..)?, weight: float(..9.5)?)
  Move(from: Column, to: Column)
  Sample(board: Board, count: int?, price: double?, cost: decimal(-5..)?, on: date?, due: datetime?, id: guid?, flag: bool?, file: string?)`;

export const board = { type: 'Board', name: 'Main' };
export const column = (name) => ({ type: 'Column', board, name });
export const tag = (name) => ({ type: 'Tag', board, name });
export const card = (number = 0) => ({ type: 'Card', board, createdAt: new Date(Date.UTC(2024, 0, 1 + number)).toISOString() });
export const version = (name, members, prior = [], of = card()) => ({ type: `Card.${name}`, card: of, ...members, prior });
export const title = (value, ...prior) => version('Title', { value }, prior);

export const inCard = (markup) => `<fact-scope spec="Card">${markup}</fact-scope>`;

/** Mounts markup on the board, on a device whose storage can be filled (`device.full`) or held up (`hold`). */
export async function openBoard(markup, facts = []) {
  const device = sharedDatabase();
  let held;
  const storage = (name, listener) => {
    const database = device.storage(name, listener);
    return { ...database, transact: async (writes, work) => (writes && (await held), database.transact(writes, work)) };
  };
  const client = await createTestClient({ model: BOARD_MODEL, facts: [board, ...facts], storage });
  const page = await mount(`<fact-scope fact="Board[name = 'Main']" as="board">${markup}</fact-scope>`);
  const events = [];
  for (const type of ['fact-saved', 'fact-error']) page.addEventListener(type, (event) => events.push(event));
  const $ = (selector) => page.querySelector(selector);
  return {
    client,
    device,
    page,
    events,
    $,
    control: (name) => $(`[name="${name}"]`),
    stored: async (type) => (await client.export()).filter((record) => record.type === type),
    /** The candidates of a property, as the values of one field. */
    async current(type, field = 'value') {
      const versions = await this.stored(type);
      const replaced = versions.flatMap(({ predecessors }) => predecessors.prior.map(({ hash }) => hash));
      return versions
        .filter(({ hash }) => !replaced.includes(hash))
        .map(({ fields }) => fields[field])
        .sort();
    },
    /** Writes facts as another device would, and waits until the page shows them. */
    async receive(...arriving) {
      await client.facts(arriving);
      await settled(page);
    },
    async submit(submitter) {
      $('form').requestSubmit(submitter);
      await settled(page);
    },
    async click(selector) {
      $(selector).click();
      await settled(page);
    },
    /** Keeps every write from being committed until the returned function is called. */
    hold() {
      let release;
      held = new Promise((resolve) => (release = resolve));
      return () => (release(), settled(page));
    },
  };
}

export function enter(control, value) {
  control.value = value;
  for (const type of ['input', 'change']) control.dispatchEvent(new Event(type, { bubbles: true }));
}

/** Adds text at the end, with the events of a keyboard. */
export function type(control, text) {
  control.dispatchEvent(new InputEvent('beforeinput', { bubbles: true, cancelable: true, inputType: 'insertText', data: text }));
  control.value += text;
  control.dispatchEvent(new InputEvent('input', { bubbles: true }));
}

export function choose(input, ...files) {
  const transfer = new DataTransfer();
  for (const file of files) transfer.items.add(file);
  input.files = transfer.files;
  input.dispatchEvent(new Event('change', { bubbles: true }));
}

export function press(element, key, options) {
  return element.dispatchEvent(new KeyboardEvent('keydown', { key, bubbles: true, cancelable: true, ...options }));
}

/** The reason that a screen reader gives for a control that is marked invalid. */
export function refusalOf(control) {
  if (control.getAttribute('aria-invalid') !== 'true') return undefined;
  return document.getElementById(control.getAttribute('aria-describedby').split(' ').at(-1)).textContent;
}
