import { keyOf } from '../../../fact/record.ts';
import { FactlineError } from '../../../text/error.ts';
import type { FeedPage, RequestedFeed } from '../../core/contract.ts';
import type { RouteHandler, ServiceContext } from '../context.ts';
import { cutShort } from '../failure.ts';
import { type HttpReply, type IncomingRequest, jsonReply, type Output, whenAborted } from '../http.ts';
import type { Visitor } from '../identity.ts';
import { bytesIn } from '../limits.ts';
import { feedOfText, type FeedRequest, ownBookmark } from '../requests.ts';
import { save } from '../saves.ts';

const STREAM_TYPE = 'application/x-jinaga-feed-stream';

/** Reads the body of `/feeds` or `/read`. Callers who ask about themselves need not have logged in first. */
export async function receiveFeed(context: ServiceContext, request: IncomingRequest, visitor: Visitor): Promise<FeedRequest> {
  const user = visitor.session?.user;
  const feed = feedOfText(await request.text(context.limits.requestBytes), user, context.limits);
  if (user && feed.given.some((given) => keyOf(given) === keyOf(user))) await save(context, visitor, [user]);
  return feed;
}

export const registerFeeds: RouteHandler = async (context, request, visitor) => {
  const { core, quota } = context;
  const { specification, given } = await receiveFeed(context, request, visitor);
  const feed = core.feed(specification, given, { isStock: true });
  context.formerFeeds.learn(feed);
  const register = async (): Promise<void> => {
    if (await core.findFeed(feed.id)) return;
    quota.takeForEntry(visitor, bytesIn(JSON.stringify(feed)));
    await core.registerFeed(feed);
  };
  const [{ decision, code, reason }] = await Promise.all([core.decide(visitor.session?.user, feed), register()]);
  return jsonReply({ feeds: [feed.id], decisions: [{ feed: feed.id, decision, code, reason }] });
};

/** A frame with no references says that the reader has caught up. */
function streamFrames({ references, bookmark, more }: FeedPage): string {
  const lists = references.length > 0 && !more ? [references, []] : [references];
  return lists.map((list) => `${JSON.stringify({ references: list, bookmark })}\n\n`).join('');
}

async function streamFeed(
  context: ServiceContext,
  { session, address }: Visitor,
  feed: RequestedFeed,
  bookmark: string,
): Promise<HttpReply> {
  const stopping = new AbortController();
  const pages = context.core.subscribe(session?.user, feed, bookmark, stopping.signal, address)[Symbol.asyncIterator]();
  // The first page is read before the status is sent, so that a bad bookmark can still be answered with 400.
  let next = await pages.next();
  const body = async (output: Output): Promise<void> => {
    const release = context.sessions.onEnd(session, () => stopping.abort());
    const heartbeat = setInterval(() => void output.send('\n'), context.limits.heartbeatSeconds * 1000);
    whenAborted(output.closed, () => stopping.abort());
    try {
      for (; !next.done && !stopping.signal.aborted; next = await pages.next()) {
        await output.send(streamFrames(next.value));
      }
      output.end();
    } catch (error) {
      cutShort(output, error, context.log, address);
    } finally {
      clearInterval(heartbeat);
      release();
      await pages.return?.();
    }
  };
  return { status: 200, headers: { 'Content-Type': STREAM_TYPE }, body };
}

export const readFeed: RouteHandler = async (context, request, visitor, id) => {
  const own = /^[\w-]{1,200}$/.test(id) ? await context.core.findFeed(id) : undefined;
  const feed = own ?? (await context.formerFeeds.find(id, visitor.session?.user));
  // Jinaga's protocol fixes this text.
  if (!feed) throw new FactlineError('not-found', 'feed_not_found');
  const from = ownBookmark(request.query.get('b') ?? '');
  if (request.header('accept')?.includes(STREAM_TYPE)) return streamFeed(context, visitor, feed, from);
  const { references, bookmark } = await context.core.page(visitor.session?.user, feed, from);
  return jsonReply({ references, bookmark });
};
