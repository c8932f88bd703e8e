import { GRAPH_MEDIA_TYPE } from '../../fact/graph-format.ts';
import { DESCRIPTION_TYPE } from '../../protocol/description.ts';
import { FactlineError, quote } from '../../text/error.ts';
import { didYouMean } from '../../text/nearest-name.ts';
import type { ServiceContext, RequestContext, RouteHandler } from './context.ts';
import { type IncomingRequest, jsonReply, type HttpReply, textReply } from './http.ts';
import { failureReply } from './failure.ts';
import { unauthenticated } from './identity.ts';
import {
  addPasskey,
  createLinkCode,
  createRecoveryCode,
  exportWritten,
  linkDevice,
  listLinks,
  login,
  passkeyOptions,
  reportWaysIn,
  revokeLink,
} from './routes/account.ts';
import { loadFacts, saveFacts, writeFacts } from './routes/facts.ts';
import { readFeed, registerFeeds } from './routes/feeds.ts';
import { beginUpload, readPiece, writePiece } from './routes/files.ts';
import { poll } from './routes/poll.ts';
import { read } from './routes/read.ts';

type Handler = (context: RequestContext, request: IncomingRequest, id: string) => Promise<HttpReply>;

interface Resource {
  readonly methods: Readonly<Record<string, Handler>>;
  readonly acceptPost?: string;
}

const PREFLIGHT_SECONDS = '7200';

function tokenOf(request: IncomingRequest): string | undefined {
  const header = request.header('authorization');
  const token = header && /^Bearer +(\S+)$/i.exec(header)?.[1];
  if (token || header === undefined) return token;
  throw unauthenticated('The Authorization header must be "Bearer" and a token. Mend it, or leave it out.');
}

function admitted(route: RouteHandler): Handler {
  return async (context, request, id) =>
    route(context, request, await context.sessions.admit(request.address, tokenOf(request)), id);
}

const waysIn: Handler = (context, request) =>
  reportWaysIn(context, request, () => context.sessions.admit(request.address, tokenOf(request)));

const describe: Handler = async (context) => jsonReply(context.describe());

/** A monitor gets 503 for every kind of failure. */
const health: Handler = ({ core, log }) =>
  core.health().then(
    () => jsonReply({ status: 'ok' }),
    (error) => ({ ...failureReply(error, log), status: 503 }),
  );

const RESOURCES: ReadonlyMap<string, Resource> = new Map<string, Resource>([
  ['/login', { methods: { GET: admitted(login) } }],
  ['/save', { methods: { POST: admitted(saveFacts) }, acceptPost: `application/json, ${GRAPH_MEDIA_TYPE}` }],
  ['/load', { methods: { POST: admitted(loadFacts) }, acceptPost: 'application/json' }],
  ['/feeds', { methods: { POST: admitted(registerFeeds) }, acceptPost: 'text/plain' }],
  ['/feeds/<id>', { methods: { GET: admitted(readFeed) } }],
  ['/read', { methods: { POST: admitted(read) }, acceptPost: 'text/plain' }],
  ['/write', { methods: { POST: admitted(writeFacts) }, acceptPost: 'text/plain' }],
  ['/sync', { methods: { POST: poll }, acceptPost: 'text/plain' }],
  ['/files/<id>', { methods: { GET: admitted(readPiece), POST: admitted(readPiece) } }],
  ['/uploads/<id>', { methods: { POST: admitted(beginUpload), PUT: admitted(writePiece) } }],
  ['/link-codes', { methods: { POST: admitted(createLinkCode) }, acceptPost: 'application/json' }],
  ['/links', { methods: { GET: admitted(listLinks), POST: admitted(linkDevice) }, acceptPost: 'application/json' }],
  ['/links/<id>', { methods: { DELETE: admitted(revokeLink) } }],
  ['/ways-in', { methods: { POST: waysIn }, acceptPost: 'application/json' }],
  ['/recovery-codes', { methods: { POST: admitted(createRecoveryCode) }, acceptPost: 'application/json' }],
  ['/passkey-options', { methods: { POST: admitted(passkeyOptions) }, acceptPost: 'application/json' }],
  ['/passkeys', { methods: { POST: admitted(addPasskey) }, acceptPost: 'application/json' }],
  ['/export', { methods: { GET: admitted(exportWritten) } }],
  ['/factline', { methods: { GET: describe } }],
  ['/health', { methods: { GET: health, HEAD: health } }],
]);

export const ROUTES: readonly string[] = [...RESOURCES.keys()];

/** The route's name, which is safe to log, and the id in its path. */
export function routeOf(path: string): { name: string; id: string } | undefined {
  const [, first, id] = /^(\/[^/]+)(?:\/([^/]+))?\/?$/.exec(path) ?? [];
  const name = id ? `${first}/<id>` : first;
  return RESOURCES.has(name) ? { name, id: id ?? '' } : undefined;
}

function options(context: ServiceContext, request: IncomingRequest, { acceptPost }: Resource, allowed: string): HttpReply {
  const headers = {
    Allow: allowed,
    'Access-Control-Allow-Methods': allowed,
    'Access-Control-Allow-Headers': 'Authorization, Content-Type, Accept',
    'Access-Control-Max-Age': PREFLIGHT_SECONDS,
    ...(acceptPost && { 'Accept-Post': acceptPost, 'Access-Control-Expose-Headers': 'Accept-Post' }),
  };
  if (!request.header('accept')?.includes(DESCRIPTION_TYPE)) return { status: 204, headers };
  const description = jsonReply(context.describe());
  return { ...description, headers: { ...headers, ...description.headers } };
}

export async function route(context: RequestContext, request: IncomingRequest): Promise<HttpReply> {
  const found = routeOf(request.path);
  if (!found) {
    const suggestion = didYouMean(request.path, RESOURCES.keys());
    throw new FactlineError('not-found', `There is no route ${quote(request.path)}.${suggestion}`);
  }
  const resource = RESOURCES.get(found.name)!;
  if (Object.hasOwn(resource.methods, request.method)) return resource.methods[request.method](context, request, found.id);
  const allowed = [...Object.keys(resource.methods), 'OPTIONS'].join(', ');
  if (request.method === 'OPTIONS') return options(context, request, resource, allowed);
  return textReply(405, `This route takes ${allowed}, not ${request.method}.`, { Allow: allowed });
}
