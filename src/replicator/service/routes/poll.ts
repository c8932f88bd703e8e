import type { ServiceContext } from '../context.ts';
import { Conversation } from '../conversation.ts';
import { type IncomingRequest, type Output, type HttpReply, whenAborted } from '../http.ts';

/** The conversation over one HTTP request. It ends as soon as it has news, since a proxy may hold the body back until then. */
export async function poll(context: ServiceContext, request: IncomingRequest): Promise<HttpReply> {
  const text = await request.text(context.limits.requestBytes);
  const body = async (output: Output): Promise<void> => {
    let wake: (() => void) | undefined;
    const state = { waits: request.query.has('wait'), onNews: stopWaiting };
    function stopWaiting(): void {
      state.waits = false;
      wake?.();
    }
    const conversation = new Conversation(context, request.address, output, state);
    const timeout = setTimeout(stopWaiting, context.limits.heartbeatSeconds * 1000);
    whenAborted(output.closed, stopWaiting);
    await conversation.receive(text);
    if (state.waits) await new Promise<void>((resolve) => (wake = resolve));
    clearTimeout(timeout);
    await conversation.feeds.whenCurrent();
    conversation.end();
  };
  return { status: 200, headers: { 'Content-Type': 'application/x-ndjson; charset=utf-8' }, body };
}
