import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, createTestReplicator, mount, settled, testUser } from '../../src/testing/index.ts';
import { eventsOf, pageOf } from '../support/element-pages.js';

const model = `
  Trip(name: string)
  Person(trip: Trip, name: string)
  Expense(trip: Trip, what: string, amount: decimal?, on: date, at: datetime?, among: Person[])
  Expense.Note(expense: Expense, value: string, prior: Expense.Note[])
  Expense.Deleted(expense: Expense)`;

const trip = { type: 'Trip', name: 'a' };
const [ann, bob] = ['Ann', 'Bob'].map((name) => ({ type: 'Person', trip, name }));
const expense = (what, amount, on = '2026-01-01', more = {}) => ({ type: 'Expense', trip, what, amount, on, among: [], ...more });
const note = (of, value) => ({ type: 'Expense.Note', expense: of, value, prior: [] });

const tea = expense('Tee für zwei', '1234.5', '2026-01-31', {
  among: [bob, ann],
  at: new Date(2026, 0, 31, 23, 5).toISOString(),
});
const refund = expense('refund', '-0.000000001', '2026-02-01');
const gift = expense('gift', undefined, '2025-12-24');

const inTrip = (markup, language = 'en') => `<fact-scope fact="Trip[name = 'a']" lang="${language}">${markup}</fact-scope>`;
const property = (spec, rest = '') => `<fact-property spec="${spec}" ${rest}>none</fact-property>`;
const table = (cells, attributes = 'spec="Expense" sort="on" limit="1"', head = '') => `
  <fact-list ${attributes}>
    <table>${head}<tbody><template><tr>${cells.map((cell) => `<td> ${cell} </td>`).join('')}</tr></template></tbody></table>
    <p><button command="--export">Export</button></p>
  </fact-list>`;

const COLUMNS = [property('on', 'format="date"'), property('what'), property('amount', 'format="currency" currency="EUR"')];
const HEAD = `<caption>Trip / costs</caption>
  <thead><tr><th>Day</th><th><button>Sort</button> What</th><th>Amount</th></tr></thead><tfoot><tr><td>Total</td></tr></tfoot>`;

const linesOf = (text) =>
  text
    .replace(/^\ufeff/, '')
    .split('\r\n')
    .slice(0, -1);
async function exported(markup, facts = [tea, refund, gift], language = 'en') {
  return linesOf(await (await pageOf(inTrip(markup, language), facts, model)).$('fact-list').toCsv());
}

/** Presses the button, and gives the file that the browser was handed, if there was one. */
async function press(page) {
  const { click } = HTMLAnchorElement.prototype;
  let link;
  HTMLAnchorElement.prototype.click = function () {
    link = { name: this.download, href: this.href };
  };
  try {
    page.querySelector('[command]').click();
    await settled(page);
  } finally {
    HTMLAnchorElement.prototype.click = click;
  }
  return link && { name: link.name, bytes: new Uint8Array(await (await fetch(link.href)).arrayBuffer()) };
}

describe('the export of a list', () => {
  it('has the state of a checkbox that is alone in its cell, whatever sets it', async () => {
    const tasks =
      'Task(name: string) Task.Done(task: Task, value: bool, prior: Task.Done[]) Task.Star(task: Task, at: datetime) Task.Star.Removed(star: Task.Star)';
    const [a, b] = ['a', 'b'].map((name) => ({ type: 'Task', trip, name }));
    const facts = [
      { type: 'Task.Done', task: a, value: true, prior: [] },
      { type: 'Task.Star', task: b, at: '2026-01-01T00:00:00.000Z' },
    ];
    const cells = [
      `<input type="checkbox" fact-checked="[[.Done]]"> ${property('name')}`,
      '<input type="checkbox" disabled fact-checked="[[.Done]]">',
      '<fact-action create=".Done"><label><input type="checkbox"> Done</label></fact-action>',
      '<fact-action create=".Star" undo=".Removed"><input type="checkbox"></fact-action>',
      '<fact-form autosave><form><input type="checkbox" name=".Done"></form></fact-form>',
      '<fact-if spec=".Done"><template><input type="checkbox" checked></template><template slot="else"><input type="checkbox" disabled></template></fact-if>',
      '<input type="checkbox" aria-label="Select">',
    ];
    const markup = inTrip(table(cells, 'spec="Task" sort="name" limit="1"'));
    const { $ } = await pageOf(markup, facts, model + tasks.replace('(name', '(trip: Trip, name'));
    expect(linesOf(await $('fact-list').toCsv())).to.eql(['a,true,true,false,true,true', 'b,false,false,true,false,false']);
  });

  it('judges what the user may write, as the table does', async () => {
    const replicator = await createTestReplicator({
      model: `${model} Payer(expense: Expense, user: Jinaga.User)`,
      policy: 'share Trip/Expense { Payer } with everyone\nallow Expense.Deleted by expense/Payer/user',
      facts: [tea, refund, { type: 'Payer', expense: gift, user: testUser('ann') }],
    });
    const branches = '<template>open</template><template slot="else">locked</template>';
    const cells = [
      `<fact-if can=".Deleted">${branches}</fact-if>`,
      `<fact-if spec="what" can=".Deleted">${branches}</fact-if>`,
      '<fact-if can=".Deleted"><template><button>Delete</button></template></fact-if>',
    ];
    const page = await mount(inTrip(table(cells)), await createTestClient({ replicator, user: 'ann' }));
    expect(linesOf(await page.querySelector('fact-list').toCsv())).to.eql(['open,open', 'locked,locked', 'locked,locked']);
  });

  it('is a file of every row in order, with plain numbers and days', async () => {
    const { page, $$ } = await pageOf(inTrip(table(COLUMNS, undefined, HEAD)), [tea, refund, gift], model);
    const { name, bytes } = await press(page);
    expect(name).to.match(/^Trip-costs-\d{4}-\d\d-\d\d\.csv$/);
    expect([...bytes.slice(0, 3)]).to.eql([0xef, 0xbb, 0xbf]);
    expect(linesOf(new TextDecoder().decode(bytes))).to.eql([
      'Day,What,Amount',
      '2025-12-24,gift,',
      '2026-01-31,Tee für zwei,1234.5',
      '2026-02-01,refund,-0.000000001',
    ]);
    expect($$('tbody tr')).to.have.length(1);
  });

  it('has semicolons and decimal commas on a German page', async () => {
    const cells = [...COLUMNS, `${property('amount', 'format="number"')} kg`, '<b fact-text="[[amount * 2]]"></b>'];
    expect(await exported(table(cells), [tea], 'de')).to.eql(['2026-01-31;Tee für zwei;1234,5;1.234,5 kg;2469']);
  });

  it('reads conditions, scopes, lists and defaults in cells, and leaves out a column of buttons', async () => {
    const cells = [
      property('at', 'format="relative"'),
      '<fact-action create=".Deleted"><button>Delete</button></fact-action>',
      property('.Note'),
      '<fact-if spec="amount > 0"><template>cost</template><template slot="else">no cost</template></fact-if>',
      '<fact-list spec="among" sort="name" limit="1"><template><i fact-text="[[name]]"></i></template></fact-list>',
      `<fact-scope spec="count(among) + 1" as="n">${property('$n')}</fact-scope>`,
    ];
    expect(await exported(table(cells), [note(tea, 'hot'), refund])).to.eql([
      '2026-01-31 23:05:00,hot,cost,"Ann, Bob",3',
      ',none,no cost,,1',
    ]);
  });

  it('follows the bindings that hide a part of a cell or choose its currency', async () => {
    const cells = [
      '<span fact-hidden="[[!(amount > 0)]]" hidden>cost</span> <span fact-hidden="[[amount > 0]]">refund</span>',
      `${property('round(amount)', `format="currency" fact-currency="[[amount > 0 ? 'EUR' : 'GBP']]"`)} each`,
    ];
    expect(await exported(table(cells), [expense('a', '2'), expense('b', '-3', '2026-02-01')])).to.eql([
      'cost,€2.00 each',
      "refund,'-£3.00 each",
    ]);
  });

  it('joins the tables of groups under one heading', async () => {
    const inner = table(
      [property('$key', 'format="year"'), property('what'), property('amount')],
      'spec="$rows" sort="-on"',
      HEAD,
    );
    const groups = `<fact-list spec="Expense" group="year(on)" sort="-$key" limit="1"><template>${inner}</template></fact-list>`;
    expect(await exported(groups)).to.eql([
      'Day,What,Amount',
      '2026-01-01,refund,-0.000000001',
      '2026-01-01,Tee für zwei,1234.5',
      '2025-01-01,gift,none',
    ]);
  });

  it('lets no text become a formula, whichever separator the spreadsheet expects', async () => {
    for (const [text, english, german = english] of [
      ['=1+1', "'=1+1"],
      [' @SUM(A1)', "' @SUM(A1)"],
      ['-2+3', "'-2+3"],
      ['＝1', "'＝1"],
      ['a;=1', `"a;'=1"`, '"a;=1"'],
      ['a,+cmd|x', '"a,+cmd|x"', `"a,'+cmd|x"`],
      ['a\n=1', `"a\n'=1"`],
      ['list:\n- "milk"', '"list:\n- ""milk"""'],
    ]) {
      const { $ } = await pageOf(inTrip(table([property('what')])), [expense(text, '1')], model);
      expect(linesOf(await $('fact-list').toCsv())).to.eql([english]);
      $('fact-list').lang = 'de';
      expect(linesOf(await $('fact-list').toCsv())).to.eql([german]);
    }
  });

  it('fetches what the page has not shown, and says so if it cannot', async () => {
    const replicator = await createTestReplicator({ model, facts: [note(tea, 'hot'), refund, gift] });
    const client = await createTestClient({ replicator, user: 'ann' });
    const cells = [property('what'), `<fact-if spec="amount > 0"><template>${property('.Note')}</template></fact-if>`];
    const page = await mount(inTrip(table(cells)), client);
    replicator.goOffline();
    expect(await press(page)).to.equal(undefined);
    expect(page.querySelector('p [role=alert]').textContent).to.match(/not all .* reached this device/i);
    replicator.goOnline();
    await settled(page);
    const { bytes } = await press(page);
    expect(linesOf(new TextDecoder().decode(bytes))).to.eql(['gift,', 'Tee für zwei,hot', 'refund,']);
    expect(page.querySelector('[role=alert]')).to.equal(null);
  });

  it('has the rows behind a window, and is never just the window', async () => {
    const replicator = await createTestReplicator({ model, facts: [tea, refund, gift] });
    const client = await createTestClient({ replicator, user: 'ann' });
    const cells = [property('what'), property('count(.Note)')];
    const page = await mount(inTrip(table(cells, 'spec="Expense" sort="on" limit="1" keep="shown"')), client);
    expect((await client.export()).filter(({ type }) => type === 'Expense')).to.have.length.below(3);
    replicator.goOffline();
    expect(await press(page)).to.equal(undefined);
    replicator.goOnline();
    await settled(page);
    expect(linesOf(await page.querySelector('fact-list').toCsv())).to.eql(['gift,0', 'Tee für zwei,0', 'refund,0']);
  });

  it('is a mistake for a list with no table', async () => {
    const markup =
      '<fact-list spec="Expense"><template><i></i></template><p><button command="--export"></button></p></fact-list>';
    const { page } = await pageOf(inTrip(markup), [tea], model);
    const errors = eventsOf(page, 'fact-error');
    expect([await press(page), errors.length]).to.eql([undefined, 1]);
    expect(page.querySelector('[role=alert]').textContent).to.match(/Only a list with a <table>/);
  });
});
