// What a field holds of a file: the text `file:<digest>:<size>:<media type>:<name>`. The bytes are kept outside facts.

import type { Fields } from './record.ts';

export interface FileInfo {
  /** The SHA-256 of its bytes, in hexadecimal. It is empty for a data URL, which holds its bytes itself. */
  readonly digest: string;
  readonly size: number;
  /** The media type that its sender gave it. Nothing has checked that against the bytes. */
  readonly type: string;
  readonly name: string;
}

const FILE_VALUE = /^file:([\da-f]{64}):(0|[1-9]\d{0,14}):([\w.+-]{1,100}\/[\w.+-]{1,100}):([^]{0,255})$/;
const DATA_URL = /^data:([\w.+-]{1,100}\/[\w.+-]{1,100});base64,/;

/** Reads the value of a `file` field. A data URL counts too, so that a `string` which held those can become a `file`. */
export function fileInfo(value: unknown): FileInfo | undefined {
  if (typeof value !== 'string') return undefined;
  const [, digest, size, type, name] = FILE_VALUE.exec(value) ?? [];
  if (digest) return { digest, size: Number(size), type, name };
  const [start, dataType] = DATA_URL.exec(value) ?? [];
  if (!start) return undefined;
  const digits = value.length - start.length - (value.endsWith('==') ? 2 : value.endsWith('=') ? 1 : 0);
  return { digest: '', size: Math.floor(digits * 0.75), type: dataType, name: '' };
}

/** What a path can read of a file. */
export const FILE_PARTS = { name: 'string', size: 'int', type: 'string' } as const;

export type FilePart = keyof typeof FILE_PARTS;

/** A query reads a part of a file as if it were a field with a name such as `photo/size`. This takes such a name apart. */
export function splitFilePart(name: string): [field: string, part: FilePart] | undefined {
  const at = name.lastIndexOf('/');
  return at > 0 && Object.hasOwn(FILE_PARTS, name.slice(at + 1))
    ? [name.slice(0, at), name.slice(at + 1) as FilePart]
    : undefined;
}

/** A file's key, `<digest>-<size>`, stands for its bytes, whatever they are named. Other values have none. */
export function fileKeyOf(value: unknown): string | undefined {
  const file = typeof value === 'string' && value.startsWith('file:') ? fileInfo(value) : undefined;
  return file && `${file.digest}-${file.size}`;
}

/** The keys of the files that some fields name. */
export function fileKeysIn(fields: Fields): string[] {
  const keys: string[] = [];
  for (const name in fields) {
    const key = fileKeyOf(fields[name]);
    if (key && !keys.includes(key)) keys.push(key);
  }
  return keys;
}
