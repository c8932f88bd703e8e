// The command `--export`, which hands the user a list's table as a CSV file.

import { dayAt } from '../../../src/model/calendar.ts';
import { LIST } from '../../../src/text/messages/list.ts';
import { visitorError } from '../../../src/text/messages/message.ts';
import type { FactlineError } from '../../../src/text/error.ts';
import type { TagController } from '../../element/controller.ts';
import { markupMistake, mistakeIn } from '../../element/errors.ts';
import { languageOf } from '../../formats/format.ts';
import { downloadText } from '../../page/download.ts';
import { WholeAnswers } from './answers.ts';
import { csvOf } from './csv.ts';
import { TableReader, type TemplateAccess } from './table.ts';

export async function csvOfList({ element: list, context }: TagController, templates: TemplateAccess): Promise<string> {
  if (!context || context.blocked) throw context?.error ?? visitorError('unreachable', LIST.notWhole);
  const answers = new WholeAnswers(languageOf(list));
  try {
    const { client, model, scope, bindings, live } = context;
    const rows = await new TableReader(list, answers, templates).read({ client, model, scope, bindings, live });
    const hasTable = rows.length > 0 || list.querySelector('table') || answers.hasNoRows;
    if (!hasTable) throw mistakeIn(list, markupMistake('Only a list with a <table> can be exported. The table may be hidden.'));
    return csvOf(rows, answers.language);
  } catch (error) {
    throw (error as FactlineError).code === 'unreachable' ? visitorError('unreachable', LIST.notWhole, error) : error;
  } finally {
    answers.stop();
  }
}

/** The file is named for the table's caption, or else the list's id, and the day. */
export async function downloadList(controller: TagController, templates: TemplateAccess): Promise<void> {
  const list = controller.element;
  const text = await csvOfList(controller, templates);
  const title = list.querySelector('caption')?.textContent.trim() || list.id || 'export';
  const name = title.slice(0, 80).replace(/[^\p{L}\p{M}\p{N}]+/gu, '-');
  downloadText(`${name}-${dayAt(Date.now())}.csv`, text, 'text/csv;charset=utf-8');
}
