/** The bytes of one text as different editors and systems save it, by name. */
export function savedFiles(text) {
  const littleEndian = (content) => Buffer.from(content, 'utf16le');
  const windows = text.replaceAll('\n', '\r\n');
  return Object.entries({
    'UTF-8': Buffer.from(text),
    'UTF-8 with a BOM': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(windows),
    'CRLF, converted twice': Buffer.from(windows.replaceAll('\n', '\r\n')),
    'CR alone': Buffer.from(text.replaceAll('\n', '\r')),
    'UTF-16LE with a BOM': littleEndian(`\ufeff${windows}`),
    'UTF-16BE with a BOM': littleEndian(`\ufeff${text}`).swap16(),
    'blank lines around it': Buffer.from(`\n \n${text}\n\n\t\n`),
    'no final line end': Buffer.from(text.trimEnd()),
    'tabs and trailing spaces': Buffer.from(text.replace(/^ +/gm, '\t').replaceAll('\n', ' \n')),
  });
}
