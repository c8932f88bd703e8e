import { html, type TemplateResult } from 'lit/html.js';
import { when } from 'lit/directives/when.js';
import type { Client } from '../../src/client/client.ts';
import type { RefusedWrite } from '../../src/client/index.ts';
import { fileInfo } from '../../src/fact/file-value.ts';
import type { FactRecord } from '../../src/fact/record.ts';
import type { Fact } from '../../src/fact/to-object.ts';
import { isDatetime, isDay } from '../../src/model/calendar.ts';
import { memberOf, USER_TYPE } from '../../src/model/fact-type.ts';
import { GUID } from '../../src/model/field-types.ts';
import type { Model } from '../../src/model/model.ts';
import { ERROR } from '../../src/text/messages/error.ts';
import { ownSentence, wordsOf } from '../../src/text/messages/message.ts';
import { REFUSED } from '../../src/text/messages/status-panel.ts';
import { readersText } from '../formats/format.ts';
import { logCause } from '../messages/say.ts';
import { actions, downloadFacts, type Panel } from './panel.ts';
import { gistOf } from './words.ts';

const PAGE_SIZE = 5;
const FACTS_SHOWN = 20;
const LONGEST_GIST = 80;

/** It shows every field. Hashes are marked, so that they can be cut short on screen and still be copied whole. */
export function explainToDeveloper({ reason, facts }: RefusedWrite, panel: Panel): TemplateResult {
  const parts = reason
    .split(/([\w+/]{86}==)/)
    .map((part, index) => (index % 2 ? html`<code class="fact-hash">${part}</code>` : part));
  const line = ({ type, ...members }: Fact): TemplateResult =>
    html`<code>${type}</code> ${gistOf(Object.values(members), LONGEST_GIST)}`;
  return html`<p>${parts}</p>${listFacts(facts, line, panel)}`;
}

/** It shows what the visitor entered, with the whole of a long text one click away. A write with no text is named by its type. */
function explainToVisitor(write: RefusedWrite, panel: Panel, model: Model): TemplateResult {
  const line = (fact: Fact): TemplateResult => {
    const entered = enteredIn(fact, model);
    const [gist, whole] = [gistOf(entered, LONGEST_GIST), entered.join('\n')];
    const summary = html`<code>${fact.type}</code> ${gist}`;
    if (gist === entered.join(', ')) return summary;
    return html`<details><summary>${summary}</summary><p class="fact-entered">${whole}</p></details>`;
  };
  const withText = write.facts.filter((fact) => enteredIn(fact, model).length > 0);
  return html`${reasonForVisitor(write, panel)}${listFacts(withText.length > 0 ? withText : write.facts.slice(-1), line, panel)}`;
}

/** The fields that a person may have entered, as texts. Ids, ranks, keys and the time of writing are filled in for them. */
function enteredIn({ type, ...members }: Fact, model: Model): string[] {
  if (type === USER_TYPE) return [];
  const declared = model.get(type);
  return Object.entries(members).flatMap(([name, value]) => {
    if (value === null || value === '' || typeof value === 'object') return [];
    const isStamp = name !== 'value' && isDatetime(value) && !isDay(value);
    const isRank = declared && memberOf(declared, name)?.type === 'rank';
    return isStamp || isRank || GUID.test(String(value)) ? [] : (fileInfo(value)?.name ?? readersText(value));
  });
}

/** The replicator's own reason names rules and hashes, so it goes to the console. */
function reasonForVisitor({ code, reason, sentence }: RefusedWrite, panel: Panel): TemplateResult {
  logCause(reason);
  if (sentence) return html`<p>${panel.say(ownSentence(sentence))}</p>`;
  const plain =
    code === 'limit-exceeded' ? REFUSED.tooLarge : /^(refused|denied)$/.test(code) ? ERROR.refused : REFUSED.notAccepted;
  return html`<p>${panel.say(reason.includes(wordsOf(REFUSED.buildsOnRefused)) ? REFUSED.buildsOnRefused : plain)}</p>`;
}

/** It shows the last facts of a write, which are those that the user meant. The earlier ones are their ancestors. */
function listFacts(facts: readonly Fact[], line: (fact: Fact) => TemplateResult, panel: Panel): TemplateResult {
  const shown = facts.slice(-FACTS_SHOWN).reverse();
  const items = shown.map((fact) => html`<li>${line(fact)}</li>`);
  if (facts.length > shown.length) items.push(html`<li>${panel.say(REFUSED.more, { count: facts.length - shown.length })}</li>`);
  return html`<ul class="fact-note">${items}</ul>`;
}

/** Refused writes, each with its reason and what can be done about it. */
export class RefusalList {
  readonly #panel: Panel;
  readonly #explain: typeof explainToVisitor;
  #limit = PAGE_SIZE;
  /** The writes that Undo brings back. They add up, since a double click may discard two. */
  #discarded: readonly RefusedWrite[] = [];
  #owner: { readonly client: Client; readonly generation: number } | undefined;

  constructor(panel: Panel, explain = explainToVisitor) {
    this.#explain = explain;
    this.#panel = panel;
  }

  render(client: Client): unknown {
    const { generation } = client;
    // The next user must not be able to bring back what the last one discarded.
    if (this.#owner?.client !== client || this.#owner.generation !== generation) this.#discarded = [];
    this.#owner = { client, generation };
    const writes = client.status.refused.get();
    const panel = this.#panel;
    const item = (write: RefusedWrite): TemplateResult =>
      html`<li class="fact-notice fact-refusal">${this.#explain(write, panel, client.model)}${this.#actions([write])}</li>`;
    const items = writes.slice(0, this.#limit).map(item);
    return [
      when(writes.length > 0, () => html`<ul class="fact-refusals" aria-label=${panel.say(REFUSED.title)}>${items}</ul>`),
      when(writes.length > this.#limit, () => actions(panel.button(REFUSED.showMore, () => (this.#limit *= 4)))),
      when(writes.length > 1, () => this.#actions(writes)),
      when(this.#discarded.length > 0, () =>
        actions(
          panel.say(REFUSED.discarded, { count: this.#discarded.length }),
          panel.button(REFUSED.undo, () => this.#undo(), { takesFocus: true }),
          panel.button(REFUSED.close, () => (this.#discarded = [])),
        ),
      ),
    ];
  }

  #actions(writes: readonly RefusedWrite[]): TemplateResult {
    const panel = this.#panel;
    const isAll = writes.length > 1;
    const records = (): FactRecord[] => writes.flatMap((write) => write.export());
    return actions(
      panel.button(isAll ? REFUSED.retryAll : REFUSED.retry, () => retry(writes)),
      panel.button(isAll ? REFUSED.exportAll : REFUSED.export, async () =>
        downloadFacts('refused-changes', await this.#owner!.client.files.exported(records())),
      ),
      panel.button(isAll ? REFUSED.discardAll : REFUSED.discard, () => this.#discard(writes), { isDangerous: true }),
    );
  }

  async #discard(writes: readonly RefusedWrite[]): Promise<void> {
    await Promise.all(writes.map((write) => write.discard()));
    this.#discarded = [...this.#discarded, ...writes];
  }

  async #undo(): Promise<void> {
    await retry(this.#discarded);
    this.#discarded = [];
  }
}

/** They go in order, since a later write may depend on an earlier one. */
async function retry(writes: readonly RefusedWrite[]): Promise<void> {
  for (const write of writes) await write.retry();
}
