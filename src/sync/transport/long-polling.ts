import {
  type AskNotices,
  type ClientFrame,
  type Hello,
  readServerFrames,
  type Watch,
  writeFrames,
} from '../../protocol/frames.ts';
import type { FactlineError } from '../../text/error.ts';
import { errorOf, request, unreachable } from './http.ts';
import type { SyncTask } from '../task.ts';
import type { Transport, TransportOptions } from './transport.ts';

/** Two empty long polls are at least this far apart, in case a proxy answers them at once. */
const IDLE_POLL = 1000;

/** Holds the conversation over `POST /sync`, with one long poll for all live feeds and short requests beside it. */
export function longPollingTransport({ task, url, onFrames }: TransportOptions): Transport {
  let hello: Hello;
  let heartbeat = 20_000;
  let polling: SyncTask | undefined;
  /** The live feeds, each with its latest bookmark, and the live request for notices with its latest cursor. */
  const feeds = new Map<number, Watch | AskNotices>();
  /** The ids of the feeds that have caught up once, and so belong in the long poll. */
  const polled = new Set<number>();

  /** Resolves to whether any facts or notices came. */
  async function post(subtask: SyncTask, frames: readonly ClientFrame[], query = ''): Promise<boolean> {
    const open = new Set(frames.map((frame) => ('id' in frame ? frame.id : 0)));
    const { token } = hello;
    let isWelcome = false;
    let hadNews = false;
    const onLines = (lines: string): void => {
      const heard = readServerFrames(lines);
      for (const frame of heard) {
        if (frame.kind === 'welcome') {
          isWelcome = true;
          heartbeat = frame.description?.heartbeat;
        } else if (frame.kind === 'facts') {
          const feed = feeds.get(frame.id);
          if (feed?.kind === 'watch' && frame.bookmark) feeds.set(frame.id, { ...feed, bookmark: frame.bookmark });
          if (frame.current) open.delete(frame.id);
          hadNews ||= frame.facts?.length > 0;
        } else if (frame.kind === 'notices') {
          const asked = feeds.get(frame.id);
          if (asked?.kind === 'notices') feeds.set(frame.id, { ...asked, since: frame.cursor });
          open.delete(frame.id);
          hadNews ||= frame.check !== undefined;
        } else if (frame.kind === 'saved' || frame.kind === 'checked' || frame.kind === 'rules') {
          // Each request sends the receipt, since any of them may be the first to reach a restored backup.
          if (frame.kind === 'saved') hello = { ...hello, receipt: frame.receipt };
          open.delete(frame.id);
        } else if (frame.kind === 'error') {
          feeds.delete(frame.id!);
          open.delete(frame.id!);
        }
      }
      // A welcome for an earlier token must not pass for the latest one's, which may be another user's.
      onFrames(token === hello.token ? heard : heard.filter(({ kind }) => kind !== 'welcome'));
    };
    const body = writeFrames([hello, ...frames]);
    const timeout = query ? 2 * heartbeat + IDLE_POLL : undefined;
    const answer = await request(subtask, `${url}/sync${query}`, { body, onLines, timeout });
    const [first] = frames;
    if (answer.status === 413 && first?.kind === 'save') {
      onFrames([{ kind: 'error', id: first.id, code: 'limit-exceeded', message: errorOf(answer).message }]);
    } else if (!answer.ok) {
      throw errorOf(answer);
    } else if (!isWelcome || open.size > 0) {
      throw unreachable('its answer broke off.');
    }
    return hadNews;
  }

  async function poll(): Promise<void> {
    polling?.end();
    const subtask = (polling = task.subtask());
    try {
      for (;;) {
        const earliest = task.platform.now() + IDLE_POLL;
        const current = [...feeds.values()].filter(({ id }) => polled.has(id));
        if (!(await post(subtask, current, '?wait'))) await subtask.sleep(Math.min(IDLE_POLL, earliest - task.platform.now()));
      }
    } catch (error) {
      if (!subtask.reason) task.end(error as FactlineError);
    }
  }

  async function ask(frames: readonly ClientFrame[]): Promise<void> {
    try {
      await post(task, frames);
      const joining = frames.flatMap((frame) => ('live' in frame && feeds.has(frame.id) ? frame.id : []));
      for (const id of joining) polled.add(id);
      if (joining.length > 0 || !polling) void poll();
    } catch (error) {
      task.end(error as FactlineError);
    }
  }

  // A long poll whose network has gone would hang until its time is up.
  task.onEnd(task.platform.onPageEvent((event) => (event === 'wake' || event === 'online') && polling && poll()));

  return (frames) => {
    const reads: ClientFrame[] = [];
    for (const frame of frames) {
      if (frame.kind === 'hello') {
        hello = frame;
        polling?.end();
        polling = undefined;
      } else if (frame.kind === 'stop') {
        feeds.delete(frame.id);
        polled.delete(frame.id);
      } else if (frame.kind === 'save') {
        void ask([frame]);
      } else if (frame.kind !== 'beat') {
        if ('live' in frame && frame.live) feeds.set(frame.id, frame);
        reads.push(frame);
      }
    }
    if (reads.length > 0 || frames.includes(hello)) void ask(reads);
  };
}
