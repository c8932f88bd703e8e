/** How long the file is kept, in milliseconds. Some browsers read it only once the user has said where it goes. */
const KEPT_FOR = 60_000;

export function downloadText(name: string, text: string, type = 'text/plain;charset=utf-8'): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([text], { type }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEPT_FOR);
}
