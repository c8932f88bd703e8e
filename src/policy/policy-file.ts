// Reads one `*.policy` file, in which both forms may stand.

import type { Model } from '../model/model.ts';
import { MOST_MISTAKES } from '../model/read-types.ts';
import { sharedFeedsOf } from '../specification/feeds.ts';
import { type Position, quote } from '../text/error.ts';
import { didYouMean } from '../text/nearest-name.ts';
import { positionIn, Scanner } from '../text/scanner.ts';
import { readDerive } from './derive.ts';
import { readAuthorization, readDistribution } from './jinaga-form.ts';
import { readAllow, readShare } from './path-form.ts';
import { readPurgeRule } from './purge.ts';
import {
  type AuthorizationRule,
  type DeriveRule,
  type DistributionRule,
  type FileMistake,
  mistakeIn,
  type PolicyFile,
  type PurgeRule,
  type RuleSource,
} from './rules.ts';

const KEYWORDS = ['allow', 'share', 'purge', 'derive', 'authorization', 'distribution'];
/** After a mistake, reading goes on at the next line that starts a rule outside any block. */
const NEXT_RULE = /^[ \t]*(?=(?:allow|authorization|derive|distribution|purge)\b|share\s+\w)/gm;

export interface FileRules {
  readonly authorization: AuthorizationRule[];
  readonly distribution: DistributionRule[];
  readonly purge: PurgeRule[];
  readonly derive: DeriveRule[];
  readonly mistakes: FileMistake[];
  /** The words that its rules and blocks start with. */
  readonly keywords: Set<string>;
}

/** Blanks the comments that start with `#`. After `=` or `=>`, `#post` is no comment: it is the hash of a label. */
function withoutHashComments(text: string): string {
  const token = /\/\*[^]*?(?:\*\/|$)|\/\/.*|'(?:\\.|[^'\\\r\n]){0,4096}'|"(?:\\.|[^"\\\r\n]){0,4096}"|=>|(?<![^\s;])(#)|\S/g;
  const restOfLine = /.*/y;
  let kept = '';
  let previous = '';
  for (let found; (found = token.exec(text));) {
    if (found[1] && !(previous[0] === '=' && /\w/.test(text.charAt(found.index + 1)))) {
      restOfLine.lastIndex = found.index;
      restOfLine.test(text);
      token.lastIndex = restOfLine.lastIndex;
      kept += text.slice(kept.length, found.index) + ' '.repeat(token.lastIndex - found.index);
    } else if (found[0][0] !== '/') previous = found[0];
  }
  return kept + text.slice(kept.length);
}

class PolicyReader {
  readonly rules: FileRules = { authorization: [], distribution: [], purge: [], derive: [], mistakes: [], keywords: new Set() };
  readonly #file: string;
  readonly #text: string;
  readonly #model: Model;
  /** Where the latest rule starts. */
  #counted: Position | undefined;

  constructor({ name, text }: PolicyFile, model: Model) {
    this.#file = name;
    this.#model = model;
    this.#text = withoutHashComments(text);
  }

  read(): FileRules {
    for (let offset: number | undefined = 0; offset !== undefined;) offset = this.#readFrom(offset);
    return this.rules;
  }

  /** Reads up to the end or a mistake. After a mistake, it returns the offset of the next rule. */
  #readFrom(offset: number): number | undefined {
    try {
      const scanner = new Scanner(this.#text, 'invalid-policy', { comments: true });
      scanner.offset = Math.max(offset, scanner.offset);
      while (!scanner.atEnd) {
        offset = scanner.offset;
        this.#statement(scanner);
        scanner.accept(';');
      }
      return undefined;
    } catch (error) {
      const mistake = mistakeIn(this.#file, error, this.#counted?.line);
      if (mistake.message === this.rules.mistakes.at(-1)?.message) return undefined;
      if (this.rules.mistakes.push(mistake) >= MOST_MISTAKES) return undefined;
      NEXT_RULE.lastIndex = offset + 1;
      return NEXT_RULE.test(this.#text) ? NEXT_RULE.lastIndex : undefined;
    }
  }

  #statement(scanner: Scanner): void {
    const { offset } = scanner;
    const source = this.#sourceAt(scanner);
    const keyword = scanner.name(`a rule, which starts with one of: ${KEYWORDS.join(', ')}`);
    this.rules.keywords.add(keyword);
    switch (keyword) {
      case 'allow':
        for (const rule of readAllow(scanner, this.#model)) this.rules.authorization.push({ ...rule, ...source });
        return;
      case 'share':
        return this.#share(scanner, source);
      case 'purge':
        return scanner.peek('{') ? this.#block(scanner, (at) => this.#purge(scanner, at)) : this.#purge(scanner, source);
      case 'derive':
        return void this.rules.derive.push({ ...readDerive(scanner, this.#model), ...source });
      case 'authorization':
        return this.#block(scanner, (at) => this.rules.authorization.push({ ...readAuthorization(scanner), ...at }));
      case 'distribution':
        return this.#block(scanner, (at) => {
          scanner.expect('share', 'or "}"');
          this.#share(scanner, at);
        });
      case 'if':
      case 'else':
        return scanner.fail(
          `"${keyword}" belongs at the end of an allow rule: allow Type by users if test else 'Sentence.' In a share rule, put the test in brackets.`,
          offset,
        );
      default:
        scanner.fail(`No rule starts with ${quote(keyword)}.${didYouMean(keyword, KEYWORDS)}`, offset);
    }
  }

  #block(scanner: Scanner, readRule: (source: RuleSource) => void): void {
    scanner.expect('{', 'to open the rules');
    while (!scanner.accept('}')) readRule(this.#sourceAt(scanner));
  }

  #share(scanner: Scanner, source: RuleSource): void {
    for (const rule of scanner.peek('(') ? [readDistribution(scanner)] : readShare(scanner, this.#model)) {
      // A rule with too many feeds must stop start-up, not a later save.
      if (!rule.paths) sharedFeedsOf(rule.share);
      this.rules.distribution.push({ ...rule, ...source });
    }
  }

  #purge(scanner: Scanner, source: RuleSource): void {
    const erasesRoot = !scanner.peek('(');
    for (const when of readPurgeRule(scanner, this.#model)) this.rules.purge.push({ when, erasesRoot, ...source });
  }

  /** Counts lines from the previous rule, so that a long file is read in linear time. */
  #sourceAt({ offset }: Scanner): RuleSource {
    const latest = this.#counted;
    this.#counted = positionIn(this.#text, offset, latest && latest.offset <= offset ? latest : undefined);
    return { file: this.#file, line: this.#counted.line };
  }
}

/** The rules that could be read, and the mistakes among the others. */
export function readPolicyFile(file: PolicyFile, model: Model): FileRules {
  return new PolicyReader(file, model).read();
}
