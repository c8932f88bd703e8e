import { canonicalText } from '../../fact/canonical.ts';
import type { Signature, SignedRecord } from '../../fact/record.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { isJsonObject } from '../../text/json.ts';

const ALGORITHM = { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-512' };
const PEM = /^-----BEGIN PUBLIC KEY-----([\s\w+/=]+)-----END PUBLIC KEY-----\s*$/;
/** Enough to keep the workers busy, and few enough that other callers' tokens do not queue behind them. */
const AT_ONCE = 16;
const utf8 = new TextEncoder();

function bytesOf(base64: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
}

/** A copy of signatures from outside. `where` names their record. */
export function readSignatures(value: unknown, where: string): Signature[] {
  const fail = (): never => {
    throw new FactlineError('invalid-fact', `${where} is not valid. Each signature must be { publicKey, signature }.`);
  };
  return (Array.isArray(value) ? value : fail()).map((item: unknown) => {
    const { publicKey, signature } = isJsonObject(item) ? item : fail();
    return typeof publicKey === 'string' && typeof signature === 'string' ? { publicKey, signature } : fail();
  });
}

async function importKey(pem: string): Promise<CryptoKey> {
  return crypto.subtle.importKey('spki', bytesOf(PEM.exec(pem)?.[1] ?? ''), ALGORITHM, false, ['verify']);
}

export async function verifySignatures(records: readonly SignedRecord[]): Promise<void> {
  const keys = new Map<string, Promise<CryptoKey>>();
  const verifies = async (record: SignedRecord, { publicKey, signature }: Signature): Promise<boolean> => {
    if (!keys.has(publicKey)) keys.set(publicKey, importKey(publicKey));
    const text = utf8.encode(canonicalText(record.fields, record.predecessors));
    return crypto.subtle.verify(ALGORITHM, await keys.get(publicKey)!, bytesOf(signature), text);
  };
  const signed = records.flatMap((record) => record.signatures?.map((signature) => ({ record, signature })) ?? []);
  for (let start = 0; start < signed.length; start += AT_ONCE) {
    await Promise.all(
      signed.slice(start, start + AT_ONCE).map(async ({ record, signature }) => {
        if (await verifies(record, signature).catch(() => false)) return;
        throw new FactlineError(
          'refused',
          `A signature of the ${quote(record.type)} ${quote(record.hash, 88)} ` +
            "is not valid. Sign the fact's canonical text with RSA and SHA-512, or send it unsigned.",
        );
      }),
    );
  }
}
