/** The guid that opens an unlisted fact: its type, the member that holds the guid, and the guid itself. */
export interface Secret {
  readonly type: string;
  readonly member: string;
  readonly value: string;
}

/** The most secrets that one connection may present. A device keeps its latest ones. */
export const MOST_SECRETS = 100;

/** Equal for equal secrets. A guid reads the same in capitals. */
export function keyOfSecret({ type, member, value }: Secret): string {
  return JSON.stringify([type, member, value.toLowerCase()]);
}
