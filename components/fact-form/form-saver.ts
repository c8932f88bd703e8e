// One save of a form, from its controls to the store, and what then becomes of the text in them.

import type { FactNode } from '../../src/engine/fact-node.ts';
import { textOf } from '../../src/markup/binding-text.ts';
import { unmasked } from '../../src/markup/element.ts';
import { compileTemplate } from '../../src/specification/path/compile.ts';
import { FactlineError, quote } from '../../src/text/error.ts';
import { explain } from '../../src/text/messages/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled, visitorError, worded, wordsOf } from '../../src/text/messages/message.ts';
import { isConstant, nameOf, type Control } from '../controls/control.ts';
import { entriesOf, showEntries } from '../controls/controls.ts';
import { showRefusal } from '../controls/refusal.ts';
import type { ControlledElement } from '../element/controller.ts';
import { isSame } from '../element/dom.ts';
import { emitError, markupMistake } from '../element/errors.ts';
import { logCause } from '../messages/say.ts';
import { itemsAt, store, type WriteContext } from '../writing/records.ts';
import type { Writer } from '../writing/writer.ts';
import { answersOf, isSameAnswers, type Answer, type Answers } from './answers.ts';
import type { FormDraft } from './draft.ts';
import type { FormEvents } from './form-events.ts';
import { outcomeOf, type ReadyForm } from './outcome.ts';

/** `submit` saves all or nothing. The others are autosaves, which skip refused values. A `pause` shows no message for them. */
export type SaveTrigger = 'submit' | 'blur' | 'pause';

interface Submission {
  readonly answers: Answers;
  readonly trigger: SaveTrigger;
  /** Whether the form is emptied for the next entry. */
  readonly resets: boolean;
  /** The context in which `#` is the saved fact. It is set once the fact is stored. */
  context?: WriteContext;
  /** Which facts the controls showed. It is set with `context`. */
  edits?: ReadyForm['edits'];
}

/** If the page has not left after this many milliseconds, its form may be submitted again. */
const LONGEST_LEAVING = 10_000;

export class FormSaver {
  readonly #host: ControlledElement;
  readonly #events: FormEvents;
  readonly #draft: FormDraft;
  readonly #writer: Writer;
  /** The submission that is being saved, while the controls still hold it. */
  #sending: Submission | undefined;
  /** Entries whose save failed after the user had begun the next one. They are put back once that one is saved. */
  readonly #displaced: Answers[] = [];
  #isResetting = false;

  constructor(host: ControlledElement, events: FormEvents, draft: FormDraft, writer: Writer) {
    this.#host = host;
    this.#events = events;
    this.#draft = draft;
    this.#writer = writer;
  }

  /** Takes what the controls hold at once, and saves it in its turn. It never rejects. */
  async save(
    prepare: () => Promise<ReadyForm>,
    creates: boolean,
    trigger: SaveTrigger,
    submitter?: HTMLElement | null,
  ): Promise<void> {
    const { controls } = this.#events;
    const form = this.#events.form && unmasked(this.#events.form);
    const isSubmit = trigger === 'submit';
    this.#draft.noticeChanges(controls);
    const answers = answersOf(controls, this.#draft, isSubmit, submitter);
    const address = (submitter?.getAttribute('formaction') ?? form?.getAttribute('action'))?.trim();
    const submission: Submission = { answers, trigger, resets: creates && !address };
    if (isSubmit && isSameAnswers(this.#sending?.answers, answers)) return;
    if (isSubmit) this.#sending = submission;
    if (isSubmit) this.#clearRefusals();
    const leave = async (): Promise<void> => {
      if (!isSubmit || !submission.context) return;
      if (form!.getAttribute('method') === 'dialog') form!.closest('dialog')?.close();
      if (address)
        await goTo(address, submission.context).then(
          () => this.#holdWhileLeaving(submission, address),
          (error) => this.#writer.fail(error),
        );
    };
    let [isStored, isFinished] = [false, false];
    await this.#writer.run(
      async () => this.#write(await prepare(), submission),
      (failure) => {
        isFinished = true;
        if (isStored) queueMicrotask(leave);
        return this.#finish(submission, failure);
      },
    );
    isStored = true;
    if (isFinished) await leave();
  }

  /**
   * Call it when typing begins. It empties the form if the last entry is still being saved, so that the two do not mix, and
   * tells whether it did. An entry that awaits the replicator's answer stays, since it may yet be refused.
   */
  makeRoom(): boolean {
    if (!this.#sending?.resets || (this.#sending.context && this.#writer.awaited > 0)) return false;
    this.#reset(this.#sending.answers);
    return true;
  }

  /** The controls change only after a `reset` event, and any listener may still cancel that. */
  afterReset(event: Event): void {
    const finish = (): void => {
      if (event.eventPhase) setTimeout(finish);
      else if (!event.defaultPrevented) this.#discard();
    };
    if (!this.#isResetting) queueMicrotask(finish);
  }

  async #write(ready: ReadyForm, submission: Submission): Promise<FactNode[]> {
    const { answers, trigger, resets } = submission;
    const { records, refusals, context } = await outcomeOf(ready, answers);
    const [refusal] = refusals;
    if (refusal && trigger !== 'pause') {
      const error = worded(new FactlineError('invalid-fact', `${nameOf(refusal[0])}: ${wordsOf(refusal[1])}`), refusal[1]);
      if (resets && this.#sending !== submission) throw error;
      for (const [control, reason] of refusals) showRefusal(control, reason);
      emitError(this.#host, error);
      if (trigger === 'submit') return (refusal[0].focus(), []);
    }
    const nodes = await store(context, [...records.values()]);
    submission.context = context;
    submission.edits = ready.edits;
    this.#draft.isPaused = trigger === 'pause';
    // What the user types next follows their own version, whatever else has arrived.
    [...records.keys()].forEach((target, index) =>
      Object.assign(ready.edits.get(target) ?? {}, { seen: [nodes[index]], own: nodes[index] }),
    );
    const isRefused = (control: Control): boolean => refusals.has(control);
    for (const { fields } of ready.targets) {
      if (fields.some(({ name }) => answers.get(name)?.controls.some(isRefused))) continue;
      for (const { name } of fields) if (this.#draft.touched.has(name)) this.#draft.touched.set(name, answers.get(name)?.entries);
    }
    return nodes;
  }

  /** Ends a submission, which may have been stored and then refused. It returns the failure to tell of. */
  #finish(submission: Submission, failure: Error | undefined): Error | undefined {
    const { answers, resets, context, edits } = submission;
    const isShown = this.#sending === submission;
    if (isShown) this.#sending = undefined;
    if (!failure) {
      if (context && resets && isShown) this.#reset(answers, this.#displaced.shift());
      return undefined;
    }
    submission.context = undefined;
    if (resets && !isShown) return this.#keepForLater(answers, failure);
    // Text that was meant for one fact must not be saved on another. It stays among the refused writes.
    if (edits && this.#draft.isStillFor(edits)) this.#giveBack(answers);
    return failure;
  }

  /** A refused edit has left the store, so its controls would follow the old value. They get their text back, as unsaved. */
  #giveBack(refused: Answers): void {
    const { touched } = this.#draft;
    const typedSince = [...answersOf(this.#events.controls, this.#draft)].filter(([name]) => touched.has(name));
    this.#draft.discard();
    this.#host.controller.run();
    for (const [name, { controls, entries, isGiven }] of new Map([...refused, ...typedSince])) {
      if (!isGiven || controls.every(isConstant)) continue;
      if (!isSame(entries, entriesOf(controls))) showEntries(controls, entries);
      this.#draft.touch(name, controls);
    }
  }

  /** The next page may be slow to come, and a user who submits again meanwhile does not mean a second fact. */
  #holdWhileLeaving(submission: Submission, address: string): void {
    if (address.startsWith('#')) return;
    const release = (): void => void (this.#sending === submission && (this.#sending = undefined));
    this.#sending ??= submission;
    setTimeout(release, LONGEST_LEAVING);
    addEventListener('pagehide', release, { once: true });
  }

  #keepForLater(answers: Answers, cause: unknown): Error {
    this.#displaced.push(answers);
    const text = [...answers.values()]
      .flatMap(({ entries }) => entries.filter((entry) => entry && typeof entry === 'string'))
      .join(', ');
    const wording = filled(FORM.comesBack, { reason: explain(cause), text: quote(text, 1000) });
    logCause(cause);
    return visitorError((cause as FactlineError).code, wording, cause);
  }

  /** Resets the form, but keeps what has been entered since `sent`. */
  #reset(sent: Answers, restored: Iterable<[string, Answer]> = []): void {
    const { form, controls } = this.#events;
    const newer = [...answersOf(controls, this.#draft)].filter(
      ([name, { entries }]) => sent.has(name) && !isSame(sent.get(name)!.entries, entries),
    );
    this.#sending = undefined;
    this.#isResetting = true;
    if (form) unmasked(form).reset();
    this.#isResetting = false;
    this.#discard();
    for (const [name, { controls, entries }] of [...restored, ...newer]) {
      showEntries(controls, entries);
      this.#draft.touch(name, controls);
    }
  }

  #clearRefusals(): void {
    for (const group of this.#events.controls.values()) for (const control of group) showRefusal(control);
  }

  #discard(): void {
    this.#clearRefusals();
    this.#draft.discard();
    this.#host.controller.requestRender();
  }
}

/** Goes to an address with its `[[paths]]` filled in, under the rules of a bound link. */
async function goTo(address: string, context: WriteContext): Promise<void> {
  const parts = compileTemplate(address, context.scope, context.model).map(async (part) =>
    typeof part === 'string' ? part : { value: (await itemsAt(context, part))[0]?.value },
  );
  const url = textOf('action', await Promise.all(parts));
  if (url === null) throw markupMistake(`It is saved, but ${quote(address)} does not give a safe address to go to.`);
  location.assign(url);
}
