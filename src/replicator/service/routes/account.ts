import { createExportWriter } from '../../../fact/export-writer.ts';
import type { Login } from '../../../protocol/device.ts';
import { FactlineError } from '../../../text/error.ts';
import type { ServiceContext, RouteHandler } from '../context.ts';
import { cutShort } from '../failure.ts';
import { JSON_TYPE, jsonReply, type HttpReply, type IncomingRequest, type Output } from '../http.ts';
import { type Devices, type DeviceSession, hasDevice, type Session, unauthenticated, type Visitor } from '../identity.ts';
import { sendClaimed } from '../memory.ts';
import { invalid, readJsonObject } from '../requests.ts';
import { save } from '../saves.ts';

const LONGEST_NAME = 100;
const LONGEST_CODE = 200;
const LONGEST_ORIGIN = 300;
/** A body with an authenticator's answer is a few kilobytes at most. */
const SMALL_BODY_BYTES = 16_000;
/** About what a code, a passkey or a link takes in the store. */
const ENTRY_BYTES = 1024;
/** An export looks at every stored fact, so it counts as this many requests, or a tenth of a lower limit. */
const EXPORT_COST = 5000;
const EXPORT_BEAT_MILLISECONDS = 5000;

function sessionOf({ session }: Visitor): Session {
  if (session) return session;
  throw unauthenticated('This needs a user. Send a token as "Authorization: Bearer …".');
}

function deviceOf({ identity: { devices } }: ServiceContext, visitor: Visitor): [Devices, DeviceSession] {
  const session = sessionOf(visitor);
  if (devices && hasDevice(session)) return [devices, session];
  throw new FactlineError('denied', 'Only device keys can be linked. Sign in with your provider on the other device.');
}

function loginReply({ user, displayName }: Session): HttpReply {
  return jsonReply({ userFact: user, profile: { displayName } } satisfies Login);
}

async function smallBodyOf(request: IncomingRequest, shape: string): Promise<Record<string, unknown>> {
  return readJsonObject(await request.text(SMALL_BODY_BYTES), shape);
}

function nameOf(value: unknown): string {
  return typeof value === 'string' ? value.slice(0, LONGEST_NAME) : '';
}

/** Counts the device as a user, and what is about to be stored against its quota. */
async function chargeEntry({ sessions, quota }: ServiceContext, visitor: Visitor): Promise<void> {
  await sessions.enrol(visitor);
  quota.takeForEntry(visitor, ENTRY_BYTES);
}

export const login: RouteHandler = async (context, _request, visitor) => {
  const session = sessionOf(visitor);
  await save(context, visitor, [session.user]);
  return loginReply(session);
};

export const createLinkCode: RouteHandler = async (context, _request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  await chargeEntry(context, visitor);
  return jsonReply(await devices.createCode(session));
};

export const createRecoveryCode: RouteHandler = async (context, _request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  await chargeEntry(context, visitor);
  return jsonReply({ code: await devices.createRecoveryCode(session) });
};

export const passkeyOptions: RouteHandler = async (context, request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  const { origin, name } = await smallBodyOf(request, '{"origin":"…","name":"…"}');
  if (
    typeof origin !== 'string' ||
    origin.length > LONGEST_ORIGIN ||
    !URL.canParse(origin) ||
    new URL(origin).origin !== origin
  ) {
    return invalid('"origin" must be the origin of the page, such as https://example.com.');
  }
  context.quota.takeForEntry(visitor, ENTRY_BYTES);
  return jsonReply(await devices.passkeyOptions(session, origin, name === undefined ? undefined : nameOf(name)));
};

export const addPasskey: RouteHandler = async (context, request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  const { passkey, name } = await smallBodyOf(request, '{"passkey":{…},"name":"…"}');
  await chargeEntry(context, visitor);
  await devices.addPasskey(session, passkey, nameOf(name));
  return { status: 204 };
};

export const linkDevice: RouteHandler = async (context, request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  const { code, passkey, name, notUser } = await smallBodyOf(request, '{"code":"…"}');
  const text = typeof code === 'string' && code.length <= LONGEST_CODE ? code : undefined;
  if (text === undefined && !passkey) return invalid('"code" must be the text that the other device shows, or a recovery code.');
  context.quota.takeForEntry(visitor, ENTRY_BYTES);
  const asked = { code: text, passkey, name: nameOf(name), notUser: typeof notUser === 'string' ? notUser : undefined };
  return loginReply(await devices.link(session, asked));
};

/** The record is read before the caller is admitted, because a restored store may have lost that very device. */
export async function reportWaysIn(
  context: ServiceContext,
  request: IncomingRequest,
  admit: () => Promise<Visitor>,
): Promise<HttpReply> {
  context.sessions.count(request);
  const { record } = readJsonObject(await request.text(context.limits.requestBytes), '{"record":"…"}');
  const isDoubtful = typeof record === 'string' && !(await context.identity.devices?.repair(record));
  const [devices, session] = deviceOf(context, await admit());
  if (isDoubtful) await devices.repeatRevocations(session, record);
  return jsonReply(await devices.report(session));
}

export const listLinks: RouteHandler = async (context, _request, visitor) => {
  const [devices, session] = deviceOf(context, visitor);
  return jsonReply({ links: await devices.links(session) });
};

export const revokeLink: RouteHandler = async (context, _request, visitor, id) => {
  const [devices, session] = deviceOf(context, visitor);
  await devices.revoke(session, id);
  return { status: 204 };
};

export const exportWritten: RouteHandler = async ({ core, limits, log, memory, sessions }, request, visitor) => {
  const { user } = sessionOf(visitor);
  sessions.count(visitor, Math.min(EXPORT_COST, limits.userRate / 10, limits.addressRate / 10));
  const batches = core.writtenBy(user, memory)[Symbol.asyncIterator]();
  const body = async (output: Output): Promise<void> => {
    const writer = createExportWriter('json');
    // In a large store the first fact may be long in coming, and the caller gives up on a silent connection.
    const beat = setInterval(() => void output.send(' '), EXPORT_BEAT_MILLISECONDS);
    try {
      for (let next; !output.closed.aborted && !(next = await batches.next()).done;) {
        clearInterval(beat);
        await sendClaimed(output, memory, next.value.map((record) => writer.write(record)).join(''));
      }
      void output.send(writer.end());
      output.end();
    } catch (error) {
      cutShort(output, error, log, request.address);
    }
    clearInterval(beat);
    await batches.return?.();
  };
  return { status: 200, headers: { 'Content-Type': JSON_TYPE }, body };
};
