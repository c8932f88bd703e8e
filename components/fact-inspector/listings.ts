// The sections of the inspector that are tables: queries, feeds and unsent writes.

import { html, type TemplateResult } from 'lit/html.js';
import { repeat } from 'lit/directives/repeat.js';
import { when } from 'lit/directives/when.js';
import type { ActiveQuery, QueryObserver } from '../../src/client/for-tags.ts';
import { typesOf } from '../../src/specification/names.ts';
import type { Inspection, UnsentWrite } from '../../src/client/inspection.ts';
import type { FactReference } from '../../src/fact/record.ts';
import { composeQuery } from '../../src/specification/compose.ts';
import { printSpecification } from '../../src/specification/print.ts';
import { messageOf } from '../../src/text/error.ts';
import { TagController } from '../element/controller.ts';
import { worseState, type State } from '../element/state.ts';
import { note } from '../panels/panel.ts';
import { counted, gistOf } from '../panels/words.ts';

/** The content of one section, and the number in its heading. */
export interface Listing {
  readonly size: number;
  readonly content: unknown;
}

export const MOST_WRITES = 20;
const MOST_ROWS = 100;

export const shortName = ({ type, hash }: FactReference): string => `${type} #${hash.slice(0, 8)}`;

const badge = (state: string): TemplateResult => html`<span class="fact-badge" data-state=${state}>${state}</span>`;

function folded(summary: string, text: string, problem: { message: string } | undefined): TemplateResult {
  return html`<details><summary><code>${summary}</code></summary><pre>${text}</pre></details>${when(problem?.message, note)}`;
}

/** `keyOf` keeps a row, and whether it is unfolded, with the thing that it shows. */
function table<T>(
  headings: string[],
  items: readonly T[],
  keyOf: (item: T) => unknown,
  cellsOf: (item: T) => unknown[],
): unknown {
  const row = (item: T): TemplateResult => html`<tr>${cellsOf(item).map((cell) => html`<td>${cell}</td>`)}</tr>`;
  return html`<table>
      <thead><tr>${headings.map((heading) => html`<th scope="col">${heading}</th>`)}</tr></thead>
      <tbody>${repeat(items.slice(0, MOST_ROWS), keyOf, row)}</tbody>
    </table>${when(items.length > MOST_ROWS, () => note(`and ${items.length - MOST_ROWS} more`))}`;
}

const printed = new WeakMap<ActiveQuery, string>();

function print(query: ActiveQuery): string {
  const { source, roots } = query.options;
  if (printed.has(query)) return printed.get(query)!;
  let texts: string[];
  try {
    texts = ('expression' in source ? composeQuery(source).map((feed) => feed.specification) : [source]).map((tree) =>
      printSpecification(tree).trim(),
    );
  } catch (error) {
    texts = [messageOf(error)];
  }
  const givens = texts.length > 0 ? [...roots].map(([label, root]) => `${label} = ${shortName(root)}`) : [];
  return printed.set(query, [...givens, ...texts].join('\n')).get(query)!;
}

function observersOf({ users }: ActiveQuery): QueryObserver[] {
  return [...users].filter((user): user is QueryObserver => 'read' in user);
}

/** The first tag that observes a query, or else a name for whatever does. */
function askerOf(query: ActiveQuery): TagController | string {
  const types = [...query.options.types].join(', ');
  for (const observer of observersOf(query)) {
    if ('subscribe' in observer || 'subscribe' in Object(observer.listener))
      return `client.${query.options.live ? 'subscribe' : 'watch'}(${types})`;
    if (observer.listener instanceof TagController) return observer.listener;
  }
  return `For a template: ${types}`;
}

/** One row for each observer of a script, and for each tag. A tag in a list's template has one row for all its copies. */
export function specificationsOf(inspection: Inspection): Listing {
  const groups = new Map<object, { name: string; queries: ActiveQuery[] }>();
  for (const query of inspection.queries) {
    const asker = askerOf(query);
    const [owner, name] = typeof asker === 'string' ? [query, asker] : [asker, asker.markup];
    groups.set(owner, { name, queries: [...(groups.get(owner)?.queries ?? []), query] });
  }
  const cellsOf = ({ name, queries }: { name: string; queries: ActiveQuery[] }): unknown[] => {
    const observers = observersOf(queries[0]);
    const rows = observers.reduce((sum, observer) => sum + (observer.read()?.size ?? 0), 0);
    const state = queries.reduce<State>((worst, query) => worseState(worst, query.stateWith(rows > 0, true)), 'ready');
    const text = [...new Set(queries.map(print))].join('\n\n').trim() || 'It needs no facts.';
    const asker = folded(name, text, queries.find(({ error }) => error)?.error);
    return [asker, badge(state), observers.length.toLocaleString('en'), rows.toLocaleString('en')];
  };
  if (groups.size === 0) return { size: 0, content: note('None.') };
  const headings = ['Asked by', 'State', 'Observers', 'Rows'];
  return { size: groups.size, content: table(headings, [...groups.values()], ({ queries }) => queries[0], cellsOf) };
}

export function feedsOf({ feeds }: Inspection, isLocal: boolean): Listing {
  if (feeds.length === 0) return { size: 0, content: note(isLocal ? 'None: there is no replicator.' : 'None.') };
  const cellsOf = ({ feed: { specification = '', window, given, live }, status }: (typeof feeds)[number]): unknown[] => {
    const types = new Set([...specification.matchAll(/: ([\w.]+) \[/g)].map(([, type]) => type));
    if (window)
      types.add(`a window of ${[...typesOf([window.request.lists.at(-1)?.expression, window.request.value])].join(', ')}`);
    const summary = [given.map(shortName).join(', '), ...types].join(' → ');
    const feed = folded(
      summary,
      window ? JSON.stringify(window.request, null, 2) : specification || 'The facts themselves.',
      status?.error,
    );
    return [
      feed,
      badge(status?.state === 'confirmed' && status.decision?.decision === 'denied' ? 'denied' : (status?.state ?? 'waiting')),
      live ? 'live' : 'once',
    ];
  };
  return { size: feeds.length, content: table(['Feed', 'State', 'Mode'], feeds, (entry) => entry, cellsOf) };
}

export function outboxOf(writes: readonly UnsentWrite[], unsent: number, isLocal: boolean): Listing {
  if (writes.length === 0) return { size: unsent, content: note('Nothing waits to be sent.') };
  const cellsOf = ({ size, facts }: UnsentWrite): unknown[] => {
    const lines: unknown[] = facts.map(
      ({ type, fields }) => html`<p><code>${type}</code> ${gistOf(Object.values(fields), 80)}</p>`,
    );
    if (size > facts.length) lines.push(note(`and ${counted(size - facts.length, 'more fact')}`));
    return [lines, badge('unsent')];
  };
  const content = [
    when(isLocal, () => note('These will be sent once the page names a replicator.')),
    table(['Write', 'State'], writes, ({ id }) => id, cellsOf),
    when(writes.length === MOST_WRITES, () => note(`Only the first ${MOST_WRITES} writes are listed.`)),
  ];
  return { size: unsent, content };
}
