import { FORM } from '../../src/text/messages/form.ts';
import { filled, type Message } from '../../src/text/messages/message.ts';
import { refuse } from './refusal.ts';

/** As a data URL a file grows by a third, and must still fit in a fact of 2 MB. */
const MOST_FILE_BYTES = 1_400_000;

/** A browser takes `accept` only as a hint for its dialog, and it goes by a file's name alone. */
async function checkKind(file: File, control: HTMLElement): Promise<void> {
  const kinds: string[] =
    control
      .getAttribute('accept')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  const fits = (kind: string): boolean =>
    kind[0] === '.' ? file.name.toLowerCase().endsWith(kind) : [file.type, file.type.replace(/\/.*/, '/*'), '*/*'].includes(kind);
  if (kinds.length === 0) return;
  if (!kinds.some(fits)) refuse(FORM.wrongKind, { kinds: kinds.map(nameOfKind) });
  // A drawing has no bitmap.
  if (!file.type.startsWith('image/') || file.type.includes('svg')) return;
  const bitmap = await createImageBitmap(file).catch(() => refuse(FORM.badPicture));
  bitmap.close();
}

function nameOfKind(kind: string): Message {
  return kind === 'image/*' ? FORM.kindPicture : filled(FORM.kindOther, { type: kind.replace(/\/\*$|^\w+\/(?!\*)/, '') });
}

/** The file as a data URL. A picture above the control's `data-max-size` is scaled down, and any other file refused. */
export async function readFile(file: File, control: HTMLElement): Promise<string> {
  await checkKind(file, control);
  const most = Math.min(Number(control.dataset.maxSize) || Infinity, MOST_FILE_BYTES);
  const fitting =
    file.size > most
      ? await import('./scale-picture.ts').then(({ scalePicture }) => scalePicture(file, most)).catch(() => {})
      : file;
  const reader = new FileReader();
  reader.readAsDataURL(fitting ?? refuse(FORM.fileTooLarge, { size: `${most / 1000} kB` }));
  await new Promise((resolve) => (reader.onloadend = resolve));
  return (reader.result as string | null) ?? refuse(FORM.fileUnreadable);
}
