import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { eventsOf, whenTrue } from '../support/element-pages.js';

const model = 'Desk(name: string) Loan(desk: Desk, due: date, fee: decimal, at: datetime)';

describe('$today and $now in a page', () => {
  it('are written by descriptions, and move a list at midnight', async () => {
    let now = new Date(2026, 1, 27, 23, 59, 59).getTime();
    const client = await createTestClient({ model, platform: { now: () => now } });
    const page = await mount(
      `<fact-scope fact="Desk[name = 'a']">
        <fact-action create="Loan[due = $today + 2, fee = 0.1 * 3, at = $now]"><button>Lend</button></fact-action>
        <fact-list spec="Loan[due - $today < 2]"><template><p fact-text="[[due]] [[fee]] [[$now > at]]"></p></template></fact-list>
      </fact-scope>`,
      client,
    );
    page.querySelector('button').click();
    await settled(page);
    expect(page.querySelector('p')).to.equal(null);
    now += 1000;
    await whenTrue(page, () => page.querySelector('p')?.textContent);
    expect(page.querySelector('p').textContent).to.equal('2026-03-01 0.3 true');
  });
});

describe('the time that a write is given', () => {
  const realNow = Date.now;
  afterEach(() => (Date.now = realNow));

  it('never repeats, and follows a clock that was far ahead and has been corrected', async () => {
    const page = await mount(
      `<fact-action create="Visit"><button>Visit</button></fact-action>`,
      await createTestClient({ model: 'Visit(at: datetime)' }),
    );
    const saved = eventsOf(page, 'fact-saved');
    for (const time of ['2040-01-01', '2040-01-01', '2026-01-01', '2026-01-01']) {
      Date.now = () => Date.parse(time);
      page.querySelector('button').click();
      await settled(page);
    }
    expect(saved.map(({ detail }) => detail.fact.at)).to.eql([
      '2040-01-01T00:00:00.000Z',
      '2040-01-01T00:00:00.001Z',
      '2026-01-01T00:00:00.000Z',
      '2026-01-01T00:00:00.001Z',
    ]);
  });
});
