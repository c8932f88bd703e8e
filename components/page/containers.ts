// The HTML parser moves or drops a custom element in a table or a select, so a list must stand around those.

import { unmasked } from '../../src/markup/element.ts';
import { startTag } from '../element/errors.ts';

/** For each kind of row, the parents that it may have, and the markup that gives it one. */
const CONTAINERS: Readonly<Record<string, readonly [parents: string, markup: string]>> = {
  tr: ['table,tbody,thead,tfoot', '<table><tbody>'],
  td: ['tr', '<table><tbody><tr>'],
  th: ['tr', '<table><thead><tr>'],
  option: ['select,optgroup,datalist', '<select>'],
  li: ['ul,ol,menu', '<ul>'],
};

const checked = new WeakSet<DocumentFragment>();

function warn(where: Element, row: string): void {
  console.warn(
    `${startTag(where, ['spec'])}: rows appear where the <template> stands, and a <${row}> does not work there. ` +
      `Put the list outside and the template inside: <fact-list>${CONTAINERS[row][1]}<template><${row}>…`,
    where,
  );
}

const TABLE_PARTS = 'table,thead,tbody,tfoot,tr';

/** Warns once for each template whose rows would stand in the wrong parent. */
export function checkContainer(list: Element, rows: DocumentFragment, parent: Element): void {
  if (checked.has(rows)) return;
  checked.add(rows);
  const row = rows.firstElementChild ? unmasked(rows.firstElementChild).localName : '';
  if (Object.hasOwn(CONTAINERS, row) && !unmasked(parent).matches(CONTAINERS[row][0])) return warn(list, row);
  const isStray = (child: Element): boolean => child.localName.startsWith('fact-') && !child.querySelector('tr,td,th,template');
  const stray = unmasked(parent).matches(TABLE_PARTS) && [...rows.children].map(unmasked).find(isStray);
  if (stray) {
    const remedy = 'Put it inside a <td>, or bind an attribute of the <tr>, such as fact-hidden.';
    console.warn(
      `${startTag(list, ['spec'])}: the HTML parser lets no <${stray.localName}> stand between a table and its cells. ${remedy}`,
      list,
    );
  }
}

/** The parser moves a list out of a table, and WebKit drops one in a `<select>`. That leaves a template with no list. */
export function checkOrphan(template: HTMLTemplateElement): void {
  const parent = template.parentElement && unmasked(template.parentElement);
  const isOrphan =
    template.isConnected && !template.id && parent?.matches(`select,${TABLE_PARTS}`) && !template.closest('fact-list,fact-if');
  if (isOrphan && /[<\s]fact-/.test(template.innerHTML)) warn(parent!, parent!.matches('select') ? 'option' : 'tr');
}
