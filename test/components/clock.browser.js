import { expect } from '@open-wc/testing';
import '../../components/index.ts';
import { createTestClient, mount, settled } from '../../src/testing/index.ts';
import { whenTrue } from '../support/element-pages.js';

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
