// Turns what a form's controls hold into facts.

import { Binding } from '../../src/engine/binding.ts';
import type { FactNode } from '../../src/engine/fact-node.ts';
import { readHash } from '../../src/fact/hash.ts';
import type { FactRecord } from '../../src/fact/record.ts';
import { compileDescription } from '../../src/specification/path/description.ts';
import type { FormField, FormTarget, FormTargets } from '../../src/specification/path/form-targets.ts';
import { explain } from '../../src/text/messages/error.ts';
import { FORM } from '../../src/text/messages/form.ts';
import type { Wording } from '../../src/text/messages/message.ts';
import { isButton, isConstant, type Control } from '../controls/control.ts';
import { isBlank, isTyped, offeredBy } from '../controls/controls.ts';
import { readValue, textsOf, valueAt } from '../controls/values.ts';
import { isSame } from '../element/dom.ts';
import { shownCandidates } from '../fact-conflict/candidates.ts';
import { recordAt, type WriteContext } from '../writing/records.ts';
import type { Answer, Answers } from './answers.ts';
import type { Edit } from './draft.ts';

/** A form that can be saved: its targets, its context, and the versions of each target that has any. */
export interface ReadyForm extends FormTargets {
  readonly context: WriteContext;
  readonly edits: ReadonlyMap<FormTarget, Edit>;
}

export interface FormOutcome {
  /** The form's own fact comes first, if it makes one. */
  readonly records: Map<FormTarget, FactRecord>;
  readonly refusals: Map<Control, Wording>;
  /** The context in which `#` is the form's own fact. */
  context: WriteContext;
}

export async function outcomeOf({ context, scope, targets, edits }: ReadyForm, answers: Answers): Promise<FormOutcome> {
  const outcome: FormOutcome = { records: new Map(), refusals: new Map(), context };
  for (const target of targets) {
    const reader = new TargetReader(target, edits.get(target), answers, outcome.context);
    const record = await reader.record();
    for (const [control, reason] of reader.refusals) outcome.refusals.set(control, reason);
    if (record) outcome.records.set(target, record);
    if (target.key || target.exists) continue;
    if (!record) break;
    const node = await context.client.describe(record);
    context.client.queries.noteDescribed(node, 'new');
    outcome.context = { ...context, scope, bindings: new Binding(scope.labels[0].name, node, context.bindings) };
  }
  return outcome;
}

interface Input extends FormField, Answer {
  /** The control beside which it is refused. */
  readonly control: Control;
  /** A file is read only once. */
  value?: Promise<unknown>;
}

/** Makes the fact of one target from a form's answers. */
class TargetReader {
  readonly refusals = new Map<Control, Wording>();
  readonly #target: FormTarget;
  readonly #answers: Answers;
  readonly #context: WriteContext;
  readonly #inputs: readonly Input[];
  /** The version that the untouched controls show. */
  readonly #shown: FactNode | undefined;
  readonly #seen: readonly FactNode[] | undefined;

  constructor(target: FormTarget, edit: Edit | undefined, answers: Answers, context: WriteContext) {
    const owner = target.property?.owner.expression;
    const isOfNewFact = owner?.kind === 'selection' && owner.matches.length === 0;
    this.#target = target;
    this.#answers = answers;
    this.#context = context;
    this.#shown = target.exists ? edit?.versions[0] : undefined;
    this.#inputs = target.fields.flatMap((field) => {
      const answer = answers.get(field.name);
      return answer ? { ...field, ...answer, control: answer.controls.at(-1)! } : [];
    });
    const seen = edit ? (edit.seen ?? edit.versions) : isOfNewFact ? [] : undefined;
    const isTypedOver = this.#shown && this.#inputs.some(({ isGiven, control }) => isGiven && isTyped(control));
    this.#seen = isTypedOver && target.property ? shownCandidates(seen!, target.property) : seen;
  }

  /** Returns no record if nothing has changed, or if one of the values is refused. */
  async record(): Promise<FactRecord | undefined> {
    const { exists, property, describe, isPlace } = this.#target;
    if (!exists && !property) this.#refuseEmptyForm();
    else if (!isPlace && !(await this.#hasChanged())) return undefined;
    const supplied = await this.#members(this.#inputs, 0);
    if (this.refusals.size > 0) return undefined;
    return recordAt(this.#context, describe!(Object.keys(supplied)), supplied, this.#seen);
  }

  /** Empty text is a value, but a form with nothing in it was not meant to be saved. */
  #refuseEmptyForm(): void {
    const isEmpty = ({ controls, entries }: Answer): boolean => controls.every(isConstant) || isBlank(entries);
    const needed = this.#inputs.find(
      ({ control, path: [member] }) => member.type === 'string' && !member.optional && !isConstant(control),
    );
    if (needed && [...this.#answers.values()].every(isEmpty)) this.#refuse(needed, FORM.missing);
  }

  async #hasChanged(): Promise<boolean> {
    const { exists, describe } = this.#target;
    let hasChanged = false;
    for (const input of this.#inputs.filter(({ isGiven }) => isGiven || !exists)) {
      const { path, control, entries, problem } = input;
      const texts = (value: unknown): string[] => textsOf(path.at(-1)!, control, value);
      const value = isBlank(entries) && !control.required && !problem ? undefined : await this.#read(input);
      const differs = !isSame(texts(value), texts(exists ? valueAt(this.#seen?.[0], path) : undefined));
      if (differs && !describe) this.#refuse(input, FORM.fixed);
      // In a conflict, entering the winner's value is a choice too.
      else hasChanged ||= differs || (this.#seen?.[1] !== undefined && !isConstant(control));
    }
    return hasChanged;
  }

  /** The members at one depth of the inputs' paths. */
  async #members(inputs: readonly Input[], depth: number): Promise<Record<string, unknown>> {
    const members = new Map<string, unknown>();
    for (const member of new Set(inputs.map(({ path }) => path[depth]))) {
      const sharing = inputs.filter(({ path }) => path[depth] === member);
      members.set(member.name, await this.#member(sharing, depth));
    }
    return Object.fromEntries(members);
  }

  /** A predecessor with controls of its own is made from them, unless they are empty or a button overrules them. */
  async #member(inputs: readonly Input[], depth: number): Promise<unknown> {
    const path = inputs[0].path.slice(0, depth + 1);
    const member = path[depth];
    const nested = inputs.filter((input) => input.path.length > path.length);
    const direct = inputs.find((input) => !nested.includes(input));
    const counts = (input: Input): boolean => this.#counts(input);
    const isFilled = (input: Input): boolean =>
      counts(input) ? !isBlank(input.entries) : valueAt(this.#shown, input.path) != null;
    if (!inputs.some(counts)) return valueAt(this.#shown, path);
    if (nested.some(counts) && nested.some(isFilled) && !(direct && isButton(direct.control))) {
      const { scope, model } = this.#context;
      const supplied = await this.#members(nested, depth + 1);
      if (this.refusals.size > 0) return undefined;
      return recordAt(this.#context, compileDescription(member.type, scope, model, Object.keys(supplied)), supplied);
    }
    if (direct) return this.#read(direct);
    return member.optional || ('many' in member && member.many) ? undefined : this.#refuse(nested[0], FORM.missing);
  }

  /** An untouched control may show less than is stored, such as a time without its seconds, so it is not read. */
  #counts({ isGiven }: Input): boolean {
    return isGiven || !this.#shown;
  }

  async #read(input: Input): Promise<unknown> {
    const { path, controls, entries, problem } = input;
    if (!this.#counts(input)) return valueAt(this.#shown, path);
    if (problem) return this.#refuse(input, problem);
    input.value ??= readValue(path.at(-1)!, controls, entries, this.#context.client).then((value) =>
      this.#withUnlisted(input, value),
    );
    return input.value.catch((error) => this.#refuse(input, explain(error)));
  }

  /** Of several predecessors, those that no option or box stands for stay, since the user cannot have turned them off. */
  #withUnlisted({ path, controls, control }: Input, value: unknown): unknown {
    const stored = valueAt(this.#shown, path);
    if (!Array.isArray(stored) || isConstant(control) || isTyped(control)) return value;
    const offered = new Set(offeredBy(controls).map(readHash));
    const unlisted = (stored as FactNode[]).map(({ hash }) => hash).filter((hash) => !offered.has(hash));
    return unlisted.length > 0 ? [...new Set([...((value as string[]) ?? []), ...unlisted])] : value;
  }

  #refuse({ control }: Input, reason: Wording): undefined {
    this.refusals.set(control, reason);
  }
}
