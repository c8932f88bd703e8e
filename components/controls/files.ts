import type { Client } from '../../src/client/client.ts';
import type { FieldMember } from '../../src/model/fact-type.ts';
import { isOfKind, kindsIn, sizeText } from '../../src/model/file-bounds.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { filled, type Message } from '../../src/text/messages/message.ts';
import { refuse } from './refusal.ts';

/** As a data URL a file grows by a third, and must still fit in a fact of 2 MB. */
const MOST_FILE_BYTES = 1_400_000;

/** A browser takes `accept` only as a hint for its dialog, and it goes by a file's name alone. */
async function checkKind(file: File, kinds: readonly string[], isPicture?: RegExp): Promise<void> {
  if (kinds.length === 0) return;
  if (!kinds.some((kind) => isOfKind(file, kind))) refuse(FORM.wrongKind, { kinds: kinds.map(nameOfKind) });
  if (!isPicture?.test(file.type)) return;
  const bitmap = await createImageBitmap(file).catch(() => refuse(FORM.badPicture));
  bitmap.close();
}

function acceptedBy(control: HTMLElement): string[] {
  return kindsIn(control.getAttribute('accept') ?? '');
}

function nameOfKind(kind: string): Message {
  return kind === 'image/*' ? FORM.kindPicture : filled(FORM.kindOther, { type: kind.replace(/\/\*$|^\w+\/(?!\*)/, '') });
}

function scaledTo(file: File, most: number): Promise<Blob | void> {
  return import('./scale-picture.ts').then(({ scalePicture }) => scalePicture(file, most)).catch(() => {});
}

/** The value of a `file` field. The file is kept as it is, unless it is a picture above the control's `data-max-size`. */
export async function chooseFile(file: File, control: HTMLElement, { bounds }: FieldMember, client: Client): Promise<string> {
  // A picture of another kind can still be downloaded, although this browser may not show it.
  await checkKind(file, acceptedBy(control), /^image\/(png|jpeg|gif|webp)$/);
  const scaled = Number(control.dataset.maxSize) || Infinity;
  const most = Math.min(scaled, bounds?.max ?? Infinity);
  if (file.size > most) {
    const picture = scaled < Infinity && (await scaledTo(file, most));
    if (!picture) refuse(FORM.fileTooLarge, { size: most === scaled ? `${most / 1000} kB` : sizeText(most) });
    const name = picture.type === file.type ? file.name : file.name.replace(/(\.\w+)?$/, `.${picture.type.split('/')[1]}`);
    file = new File([picture], name, { type: picture.type });
  }
  await checkKind(file, bounds?.kinds ?? []);
  if (file.size < (bounds?.min ?? 0)) refuse(FORM.atLeast, { limit: sizeText(bounds!.min!) });
  return (await client.files.load()).choose(file);
}

/** The file as a data URL, for a `string`. A picture above the control's `data-max-size` is scaled down, and any other file refused. */
export async function readFile(file: File, control: HTMLElement): Promise<string> {
  // A drawing has no bitmap.
  await checkKind(file, acceptedBy(control), /^image\/(?!svg)/);
  const most = Math.min(Number(control.dataset.maxSize) || Infinity, MOST_FILE_BYTES);
  const fitting = file.size > most ? await scaledTo(file, most) : file;
  const reader = new FileReader();
  reader.readAsDataURL(fitting ?? refuse(FORM.fileTooLarge, { size: `${most / 1000} kB` }));
  await new Promise((resolve) => (reader.onloadend = resolve));
  return (reader.result as string | null) ?? refuse(FORM.fileUnreadable);
}
