// The mistakes that show in one element alone, with no model or scope: unknown tags, attributes, values and slots.

import { messageOf, quote } from '../text/error.ts';
import { didYouMean, editDistance, nearestName } from '../text/nearest-name.ts';
import { boundNames } from './bindings.ts';
import { attributeOf, unmasked, type MarkupElement } from './element.ts';
import { PREFIX, readAttribute, tagRuleOf, TAGS, type TagName, type TagRule } from './tags.ts';

export interface ElementMistake {
  /** The attribute that has it, unless it is the tag's name. */
  readonly attribute?: string;
  readonly message: string;
}

/** HTML's global attributes, those that frameworks take for themselves, and those that our tags write. */
const ON_ANY_TAG = new Set(
  `accesskey anchor autocapitalize autocorrect autofocus class contenteditable dir draggable elementtiming enterkeyhint
  exportparts hidden id inert inputmode is itemid itemprop itemref itemscope itemtype lang nonce part popover role slot
  spellcheck style tabindex title translate writingsuggestions xmlns key ref state status has-more editing`.split(/\s+/),
);

/** Names that people guess, with the tag that does the job. */
const GUESSES: readonly [RegExp, TagName][] = [
  [/button|checkbox|toggle|create|delete/, 'fact-action'],
  [/input|select|textarea/, 'fact-form'],
  [/text|value|field|prop/, 'fact-property'],
  [/for$|each|repeat|table/, 'fact-list'],
  [/else|when|unless/, 'fact-if'],
];

export const ENDED_BY_BLOCK =
  'The HTML parser ends a <p> at the first <form>, list or other block inside it, and this tag ends with it. ' +
  'Use a <div> in place of the <p>';

export function selfClosed(tag: string): string {
  return `HTML has no self-closing tags, so this one stays open and takes in what follows. Write <${tag} …></${tag}>.`;
}

/** The known name of which this one looks like a slip. */
function misspelt(name: string, known: readonly string[]): string | undefined {
  const letters = (text: string): string => text.replace(/[-_]/g, '');
  const nearest = nearestName(name, known);
  const isSlip = nearest && editDistance(letters(name.slice(0, 100)), letters(nearest)) <= (nearest.length > 5 ? 2 : 1);
  return isSlip ? nearest : known.find((each) => each.length > 3 && name.startsWith(each));
}

function unknownTag(name: string): string {
  const tags = Object.keys(TAGS);
  const own = misspelt(
    name.slice(PREFIX.length),
    tags.map((tag) => tag.slice(PREFIX.length)),
  );
  const meant = own ? PREFIX + own : GUESSES.find(([guess]) => guess.test(name))?.[1];
  return `Factline has no such tag. ${meant ? `Did you mean "${meant}"?` : `Its tags are ${tags.join(', ')}.`}`;
}

function unknownAttribute(element: MarkupElement, name: string, { attributes }: TagRule): string | undefined {
  const known = Object.keys(attributes);
  if (known.includes(name) || ON_ANY_TAG.has(name)) return undefined;
  const slip = misspelt(name, known);
  // Event handlers, `data-` and `aria-` attributes, and the directives of other libraries, such as `hx-get` or `@click`.
  const isForeign = /^on[a-z]|[^a-z\d]/.test(name);
  if (isForeign && (!slip || /^(data-|[^a-z])/.test(name))) return undefined;
  const lacksFirst = known.length > 0 && element.localName !== 'fact-scope' && element.getAttribute(known[0]) === null;
  const meant = slip ?? (lacksFirst ? known[0] : undefined);
  const hint = meant ? ` Did you mean "${meant}"?` : '';
  const list = known.length > 0 ? `Its attributes are ${known.join(', ')}` : 'It has none of its own';
  return `This tag has no attribute ${quote(name)}.${hint} ${list}. Start the name of one of yours with "data-".`;
}

function attributeMistake(element: MarkupElement, name: string, rule: TagRule): string | undefined {
  if (name.startsWith(PREFIX)) return unknownAttribute(element, name.slice(PREFIX.length).replace(/^text$/, 'title'), rule);
  try {
    readAttribute(element, name);
  } catch (error) {
    return messageOf(error);
  }
  return unknownAttribute(element, name, rule);
}

/**
 * `parent` is the element directly around it. `isDefined` tells whether the application has an element of its own
 * with a name that starts like ours.
 */
export function mistakesIn(
  element: MarkupElement,
  parent: MarkupElement | null | undefined,
  isDefined: (tag: string) => boolean,
): ElementMistake[] {
  const { localName } = unmasked(element);
  const mistakes: ElementMistake[] = [];
  const rule = tagRuleOf(element);
  if (!rule && localName.startsWith(PREFIX) && !isDefined(localName)) mistakes.push({ message: unknownTag(localName) });
  for (const attribute of rule ? element.getAttributeNames() : []) {
    const message = rule && attributeMistake(element, attribute, rule);
    if (message) mistakes.push({ attribute, message });
  }
  for (const attribute of boundNames(element)) {
    if (attributeOf(element, attribute)?.includes('[[') !== false) continue;
    mistakes.push({ attribute, message: `This binds nothing. Put the path in double brackets, as in ${attribute}="[[title]]".` });
  }
  const [slot, slots] = [attributeOf(element, 'slot'), parent && tagRuleOf(parent)?.slots];
  if (parent && slot && slots && !slots.includes(slot)) {
    const message = `<${parent.localName}> has no slot ${quote(slot)}.${didYouMean(slot, slots)}`;
    mistakes.push({ attribute: 'slot', message });
  }
  return mistakes;
}
