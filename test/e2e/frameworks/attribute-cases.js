// One case for each attribute of each element. A tree is `[tag, props, ...children]`, where a child may be text.

export const MODEL = `
  Board(name: string)
  Note(board: Board, text: string, price: int)
  Note.Deleted(note: Note)
  Note.Rank(note: Note, value: rank, prior: Note.Rank[])
  Invite(board: Board, id: guid)
  Board.Title(board: Board, value: string, prior: Board.Title[])
  Board.Motto(board: Board, value: int, prior: Board.Motto[])
  Board.Star(board: Board, at: datetime)
  Board.Star.Removed(star: Board.Star)`;

const board = { type: 'Board', name: 'main' };
export const OTHER_BOARD = { type: 'Board', name: 'other' };
const a = { type: 'Note', board, text: 'a', price: 2000 };
const b = { type: 'Note', board, text: 'b', price: 1000 };
export const FACTS = [
  OTHER_BOARD,
  { type: 'Note.Rank', note: a, value: 'a2', prior: [] },
  { type: 'Note.Rank', note: b, value: 'a1', prior: [] },
  { type: 'Board.Title', board, value: 'Title', prior: [] },
  { type: 'Board.Motto', board, value: 1000, prior: [] },
  { type: 'Board.Motto', board, value: 2000, prior: [] },
];

export const inBoard = (...children) => ['fact-scope', { fact: "Board[name = 'main']" }, ...children];
const show = (spec) => ['fact-property', { spec }, 'none'];
const row = (spec = 'text') => ['template', {}, show(spec)];
const notes = { spec: 'Note', sort: 'text' };
const title = { spec: '.Title', editable: true };
const button = ['button', {}, 'Go'];
const form = ['form', {}, button];
const choice = { spec: '.Motto', label: 'Pick' };

/**
 * `[tag, attribute, value, other props, children, text with it, text without it]`. Without a text of its own, the
 * removal leaves the same. A text may be a pattern, where hashes decide an order.
 */
export const casesFor = ({ hash, replicator }) => [
  ['fact-client', 'database', 'elsewhere', {}, [inBoard(show('count(Note)'))], '0', '2'],
  ['fact-client', 'replicator', replicator, { database: 'synced' }, [['fact-status', {}]], 'Up to date', 'On this device only'],
  ['fact-client', 'token-url', '/token', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'issuer', 'https://provider.test', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'client-id', 'sample', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'redirect-uri', '/', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'scope', 'profile', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'live', 'false', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'keep', 'all', {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-client', 'offline', true, {}, [inBoard(show('count(Note)'))], '2'],
  ['fact-messages', 'src', '/de.json', { lang: 'de' }, [], ''],
  ['fact-messages', 'lang', 'fr', { src: '/de.json' }, [], ''],
  ['fact-model', 'src', '/extra.model', {}, [], ''],

  ['fact-scope', 'fact', "Board[name = 'other']", {}, [show('name')], 'other', 'none'],
  ['fact-scope', 'spec', "Note[text = 'b']", {}, [show('text')], 'b', 'none'],
  ['fact-scope', 'type', 'Board', { hash }, [show('name')], 'other', 'none'],
  ['fact-scope', 'hash', hash, { type: 'Board' }, [show('name')], 'other', 'none'],
  ['fact-scope', 'param', 'q', { as: 'q' }, [show('$q')], 'asked', 'none'],
  ['fact-scope', 'by', 'id', { type: 'Invite', param: 'invite' }, [show('id')], 'none'],
  ['fact-scope', 'keep', 'all', { spec: "Note[text = 'b']" }, [show('text')], 'b'],
  ['fact-scope', 'input', '#search', { as: 'q' }, [show('$q')], 'typed', 'none'],
  ['fact-scope', 'as', 'main', { fact: "Board[name = 'other']" }, [show('$main/name')], 'other', 'main'],

  ['fact-list', 'spec', 'Note', { sort: 'text' }, [row()], 'ab', ''],
  ['fact-list', 'as', 'main', { spec: '$other' }, [row('$main/name')], 'other', 'main'],
  ['fact-list', 'sort', '-text', { spec: 'Note' }, [row()], 'ba', /^(ab|ba)$/],
  ['fact-list', 'group', 'board', { spec: 'Note' }, [['template', {}, 'x']], 'x', 'xx'],
  ['fact-list', 'order', '.Rank', notes, [row()], 'ba', 'ab'],
  ['fact-list', 'drop', '.Deleted', notes, [row()], 'ab'],
  ['fact-list', 'keep', 'all', notes, [row()], 'ab'],
  ['fact-list', 'limit', 1, notes, [row()], 'a', 'ab'],
  ['fact-list', 'more', 'scroll', notes, [row()], 'ab'],
  ['fact-list', 'param', 'rows', { ...notes, limit: 1 }, [row()], 'a'],
  ['fact-list', 'template', 'shared', notes, [], '[a][b]', ''],
  ['fact-list', 'item', 'note-card', notes, [], '(a)(b)', ''],
  ['fact-list', 'live', 'false', notes, [row()], 'ab'],

  ['fact-if', 'spec', 'Note', {}, [['template', {}, 'some']], 'some', /^(some)?$/],
  ['fact-if', 'can', '.Star', { spec: 'Note' }, [['template', {}, 'some']], 'some'],

  ['fact-property', 'spec', '.Title', {}, [], 'Title', /^(?!Title)/],
  ['fact-property', 'format', 'number', { spec: 'sum(Note/price)' }, [], '3,000', '3000'],
  ['fact-property', 'currency', 'EUR', { spec: 'sum(Note/price)', format: 'currency' }, [], '€3,000.00', '$3,000.00'],
  ['fact-property', 'editable', true, { spec: '.Title' }, [], 'Title'],
  ['fact-property', 'label', 'Rename', title, [], 'Title'],
  ['fact-property', 'required', true, title, [], 'Title'],
  ['fact-property', 'when-empty', '.Star', title, [], 'Title'],

  ['fact-form', 'create', '.Star', {}, [form], 'Go'],
  ['fact-form', 'autosave', true, {}, [form], 'Go'],

  ['fact-action', 'create', '.Star', {}, [button], 'Go'],
  ['fact-action', 'spec', '.', { create: '.Star' }, [button], 'Go'],
  ['fact-action', 'undo', '.Removed', { create: '.Star' }, [button], 'Go'],
  ['fact-action', 'repeat', true, { create: '.Star' }, [button], 'Go'],

  ['fact-conflict', 'spec', '.Motto', { label: 'Pick' }, [], /^PickKeep.*Keep/, ''],
  ['fact-conflict', 'label', 'Pick', { spec: '.Motto' }, [], /^PickKeep/, /^(?!Pick).+Keep/],
  ['fact-conflict', 'keep', 'Take', choice, [], /^PickTake/, /^PickKeep/],
  ['fact-conflict', 'merge', 'Join', choice, [], /^PickKeep/],
  ['fact-conflict', 'format', 'number', choice, [], /1,000/, /1000/],
  ['fact-conflict', 'currency', 'EUR', { ...choice, format: 'currency' }, [], /€1,000/, /\$1,000/],
];
