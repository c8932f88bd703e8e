// The button by which a user keeps one version.

import type { FactNode } from '../../src/engine/fact-node.ts';
import { listOf } from '../../src/fact/record.ts';
import type { FormatName } from '../../src/markup/tags.ts';
import { USER_TYPE, type Member } from '../../src/model/fact-type.ts';
import type { Model } from '../../src/model/model.ts';
import { CONFLICT } from '../../src/text/messages/conflict.ts';
import { formatValue, plainText } from '../formats/format.ts';
import { renderText } from '../formats/long-text.ts';
import { say } from '../messages/say.ts';
import { isSafeUrl } from '../../src/markup/urls.ts';

export interface ChoiceFormat {
  readonly model: Model;
  readonly format: FormatName | undefined;
  /** Values are formatted in the language of this element. */
  readonly element: Element;
}

const PICTURE_HEIGHT = 48;

function fieldNode(value: unknown, { type }: Member, { format, element }: ChoiceFormat): string | Node {
  if (typeof value === 'boolean') return say(element, value ? CONFLICT.yes : CONFLICT.no);
  const text = plainText(value);
  if (!text.startsWith('data:')) return formatValue(value, format ?? (type === 'datetime' ? 'datetime' : undefined), element);
  const size = `${Math.ceil((text.length * 0.75) / 1000)} kB`;
  if (!isSafeUrl('src', text)) return say(element, CONFLICT.file, { size });
  return Object.assign(new Image(), { src: text, alt: say(element, CONFLICT.picture, { size }), height: PICTURE_HEIGHT });
}

/** A predecessor is shown by its own texts and numbers or, if it has none, by its type and the start of its hash. */
function factNodes(fact: FactNode, style: ChoiceFormat): (string | Node)[] {
  const members = fact.type === USER_TYPE ? [] : (style.model.get(fact.type)?.members ?? []);
  const nodes = partsOf(
    fact,
    members.filter(({ kind, type }) => kind === 'field' && !/^(guid|datetime|rank)$/.test(type)),
    style,
  );
  return nodes.length > 0 ? nodes : [`${fact.type.split('.').at(-1)} ${fact.hash.slice(0, 6)}`];
}

function partsOf(fact: FactNode, members: readonly Member[], style: ChoiceFormat): (string | Node)[] {
  return members
    .flatMap((member) =>
      member.kind === 'field'
        ? [[fieldNode(fact.field(member.name), member, style)]]
        : listOf(fact.role(member.name)).map((held) => factNodes(held, style)),
    )
    .filter(([first]) => first)
    .flatMap((nodes, index) => (index > 0 ? [', ', ...nodes] : nodes));
}

export function createChoice(
  version: FactNode,
  members: readonly Member[],
  word: string,
  style: ChoiceFormat,
): HTMLButtonElement {
  const button = document.createElement('button');
  const value = document.createElement('bdi');
  const parts = partsOf(version, members, style);
  value.append(
    ...(parts.length > 0
      ? parts.map((part) => (typeof part === 'string' ? renderText(part) : part))
      : [say(style.element, CONFLICT.empty)]),
  );
  button.type = 'button';
  button.append(`${word} `, value);
  return button;
}
