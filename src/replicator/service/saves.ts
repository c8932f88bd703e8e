// Reads the facts of a save, in each of the forms that callers send, checks them, and hands them to the core.

import { checkRecord } from '../../fact/check-record.ts';
import { readDeclaration } from '../../fact/declarations.ts';
import { fileKeysIn } from '../../fact/file-value.ts';
import { GraphReader } from '../../fact/graph-format.ts';
import { hashOf } from '../../fact/hash.ts';
import { type FactRecord, type FactReference, isRecord, predecessorsOf, type SignedRecord } from '../../fact/record.ts';
import { unpackFacts } from '../../protocol/packed-facts.ts';
import type { Secret } from '../../protocol/secret.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { Scanner } from '../../text/scanner.ts';
import type { Caller, SaveOptions, SaveResult } from '../core/contract.ts';
import type { RequestContext, ServiceContext } from './context.ts';
import { StatusError } from './failure.ts';
import type { Visitor } from './identity.ts';
import { isLongerThan, LimitError, type Limits } from './limits.ts';
import { claimFact, countIn } from './memory.ts';
import { checkFileSize } from './routes/files.ts';
import { readSignatures, verifySignatures } from './signatures.ts';

/** The size of a reference in the text that is hashed, without its type. */
const REFERENCE_BYTES = 110;
/** In a packed save two bytes stand for a whole reference, so without this bound a small body could expand to gigabytes. */
const MOST_EXPANSION = 16;
/** Other callers get a turn after this much hashing. */
const TURN_MILLISECONDS = 25;

type Allowance = Pick<RequestContext, 'limits' | 'claim'>;

/** Returns a function that counts the bytes of references before they are expanded, and throws when they are too many. */
function referenceBudget({ factBytes, requestBytes }: Limits): (bytes: number) => void {
  let left = requestBytes * MOST_EXPANSION;
  return (bytes) => {
    if (bytes > factBytes) throw new LimitError("The list of a fact's predecessors", 'factBytes', factBytes);
    left -= bytes;
    if (left < 0) throw new LimitError('The request, with its predecessors written out,', 'requestBytes', requestBytes);
  };
}

async function collect(records: Iterable<SignedRecord>, { limits, claim }: Allowance): Promise<SignedRecord[]> {
  const { factBytes } = limits;
  const collected: SignedRecord[] = [];
  let turnStart = performance.now();
  for (const record of records) {
    const text = JSON.stringify(record);
    if (isLongerThan(text, factBytes)) {
      throw new LimitError(`The ${quote(record.type)} ${quote(record.hash, 88)}`, 'factBytes', factBytes);
    }
    // The file itself would be turned away, and the fact would be left without it.
    for (const file of fileKeysIn(record.fields)) checkFileSize(file, limits);
    claimFact(claim, text.length, limits);
    collected.push(record);
    if (performance.now() - turnStart > TURN_MILLISECONDS) {
      await new Promise((resolve) => setTimeout(resolve));
      turnStart = performance.now();
    }
  }
  return collected;
}

function hasOnlyWrongHash(record: FactRecord): boolean {
  try {
    checkRecord({ ...record, hash: hashOf(record.fields, record.predecessors) }, '');
    return true;
  } catch {
    return false;
  }
}

function* checked(values: readonly unknown[]): Generator<SignedRecord> {
  for (const [index, value] of values.entries()) {
    const where = `Fact ${index + 1}`;
    let record: FactRecord;
    try {
      record = checkRecord(value, where, 'invalid-fact');
    } catch (error) {
      // Jinaga's protocol has 403 for a wrong hash, and 400 for a wrong shape.
      const isForged = error instanceof FactlineError && hasOnlyWrongHash(value as FactRecord);
      throw isForged ? new StatusError(403, error.code, error.message) : error;
    }
    const { signatures } = value as { signatures?: unknown };
    yield signatures === undefined ? record : { ...record, signatures: readSignatures(signatures, where) };
  }
}

export function factsOfJson(values: readonly unknown[], allowance: Allowance): Promise<SignedRecord[]> {
  return collect(checked(values), allowance);
}

/** It also gives the fact at each position of the frame. */
export async function factsOfFrame(
  packed: unknown,
  allowance: Allowance,
): Promise<{ records: SignedRecord[]; references: FactReference[] }> {
  const { records, references } = unpackFacts(packed);
  const spend = referenceBudget(allowance.limits);
  for (const record of records) {
    spend(predecessorsOf(record).reduce((sum, { type }) => sum + type.length + REFERENCE_BYTES, 0));
  }
  return { records: await collect(checked(records), allowance), references };
}

function* graphRecords(text: string, limits: Limits): Generator<SignedRecord> {
  const reader = new GraphReader('invalid-fact');
  const spend = referenceBudget(limits);
  let longestType = 0;
  let lineInBlock = 0;
  for (const line of `${text}\n`.split('\n')) {
    lineInBlock = line.trim() ? lineInBlock + 1 : 0;
    if (lineInBlock === 1) longestType = Math.max(longestType, line.length);
    if (lineInBlock === 2) spend(countIn(line, ',') * (longestType + REFERENCE_BYTES));
    const record = reader.read(line);
    if (record) yield record;
  }
}

export function factsOfGraph(text: string, allowance: Allowance): Promise<SignedRecord[]> {
  return collect(graphRecords(text, allowance.limits), allowance);
}

/** The body of `/write`. */
export function factsOfDeclarations(text: string, me: Caller, allowance: Allowance): Promise<SignedRecord[]> {
  const scanner = new Scanner(text, 'invalid-request', { comments: true });
  const spend = referenceBudget(allowance.limits);
  // The reader looks a name up for each predecessor, before it hashes the fact.
  const declared = new (class extends Map<string, FactReference> {
    override get(name: string): FactReference | undefined {
      const fact = super.get(name);
      spend((fact?.type.length ?? 0) + REFERENCE_BYTES);
      return fact;
    }
  })(me && [['me', me]]);
  function* records(): Generator<SignedRecord> {
    do {
      const { offset } = scanner;
      const [name, fact] = readDeclaration(scanner, declared);
      if (!isRecord(fact)) return scanner.fail(`"${name}" is only a hash. Declare it by its members.`, offset);
      declared.set(name, fact);
      yield fact;
    } while (!scanner.atEnd);
  }
  return collect(records(), allowance);
}

/**
 * Does the checks that come before a save, and returns the function that makes it. Saves apply in the order in which
 * those functions are called, so a connection can have several under way.
 */
export async function prepareSave(
  { core, sessions, quota, log }: ServiceContext,
  visitor: Visitor,
  records: readonly SignedRecord[],
  { secrets = [], ...options }: Pick<SaveOptions, 'salvage' | 'replaced'> & { secrets?: readonly Secret[] } = {},
): Promise<() => Promise<SaveResult>> {
  await verifySignatures(records);
  await sessions.enrol(visitor);
  const { user, signature } = visitor.session ?? {};
  // Callers may name their own user without ever having logged in.
  const isUser = ({ type, hash }: FactReference): boolean => hash === user?.hash && type === user.type;
  const needsUser = user && !records.some(isUser) && records.some((record) => predecessorsOf(record).some(isUser));
  let giveBack: (() => void) | undefined;
  const charge = (charged: readonly SignedRecord[]): void => {
    giveBack?.();
    // The session's own user fact is free, so that a caller can log in and read at an address that is over quota.
    giveBack = quota.takeForFacts(
      visitor,
      charged.filter((record) => record !== user),
    );
  };
  return async () => {
    const start = performance.now();
    try {
      const saved = await core.save({ user, secrets }, needsUser ? [user, ...records] : records, {
        ...options,
        signature,
        charge,
      });
      log({ level: 'debug', event: 'saved', facts: saved.stored, ms: performance.now() - start });
      return saved;
    } catch (error) {
      giveBack?.();
      throw error;
    }
  };
}

export async function save(context: ServiceContext, visitor: Visitor, records: readonly SignedRecord[]): Promise<SaveResult> {
  return (await prepareSave(context, visitor, records))();
}
