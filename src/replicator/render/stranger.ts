// Reads facts as an anonymous caller, through a real client and a real conversation. So a page can only ever hold what the
// replicator would have sent to anybody.

import { type Client, createClient, type Platform } from '../../client/index.ts';
import type { Fields } from '../../fact/record.ts';
import { CONVERSATION_VERSION } from '../../protocol/description.ts';
import {
  type AskNotices,
  type ClientFrame,
  readServerFrames,
  type ServerFrame,
  type Watch,
  writeFrames,
} from '../../protocol/frames.ts';
import { rowId } from '../../protocol/window.ts';
import { directOutput } from '../service/in-page.ts';
import type { Service } from '../service/service.ts';

type Socket = ReturnType<NonNullable<Platform['openSocket']>>;

/** A page that reads more characters than this is too large to render. */
const MOST_READ = 4_000_000;

/** A request that resumes where its answer ended, and what that answer said besides its facts. */
export interface FeedReading {
  readonly request: Watch | AskNotices;
  readonly answer: string;
}

/** The reading that a frame completes. There is none if the frame is not the last of an answer. */
function readingAfter(request: FeedReading['request'] | undefined, frame: ServerFrame): FeedReading | undefined {
  if (request?.kind === 'notices' && frame.kind === 'notices')
    return { request: { ...request, since: frame.cursor }, answer: '' };
  if (request?.kind !== 'watch' || frame.kind !== 'facts' || !frame.current) return undefined;
  return { request: { ...request, bookmark: frame.bookmark }, answer: JSON.stringify([frame.decision, frame.window?.results]) };
}

export class Stranger {
  readonly client: Client;
  readonly readings: FeedReading[] = [];
  /** The fields of the facts that it was sent, by their `rowId`. */
  readonly fields = new Map<string, Fields>();
  readonly #requests = new Map<number, FeedReading['request']>();
  readonly #onFailure: (reason: string) => void;
  #read = 0;

  /** The work counts against `address`. */
  constructor(service: Service, address: string, onFailure: (reason: string) => void) {
    this.#onFailure = onFailure;
    this.client = createClient({
      replicator: 'https://replicator.invalid/jinaga',
      storage: 'memory',
      keep: 'shown',
      token: () => undefined,
      platform: {
        // All that a client with a socket fetches is the description.
        fetch: async () => Response.json(service.describe()),
        openSocket: () => this.#openSocket(service, address),
        onPageEvent: () => () => {},
      },
    });
  }

  #openSocket(service: Service, address: string): Socket {
    const socket: Socket = {
      onopen: null,
      onmessage: null,
      onclose: null,
      send: (text) => void conversation.receive(writeFrames((text as string).trim().split('\n').map(this.#note))),
      close: () => output.abort(),
    };
    const later = (handle: (target: WebSocket) => unknown): void => queueMicrotask(() => handle(socket as WebSocket));
    const output = directOutput(
      (data) => this.#hear(data as string) && later((target) => target.onmessage?.(new MessageEvent('message', { data }))),
      () => this.#onFailure('The replicator ended the conversation.'),
    );
    const conversation = service.converseWithin(address, output);
    later((target) => target.onopen?.(new Event('open')));
    return socket;
  }

  /** Notes a frame of the client, and turns `live` off, so that no news can come between an answer and the page that shows it. */
  readonly #note = (line: string): ClientFrame => {
    const frame = JSON.parse(line) as ClientFrame;
    if (frame.kind !== 'watch' && frame.kind !== 'notices') return frame;
    this.#requests.set(frame.id, { ...frame, live: false });
    return this.#requests.get(frame.id)!;
  };

  /** Returns whether the client should get the frames too. */
  #hear(text: string): boolean {
    if ((this.#read += text.length) > MOST_READ) this.#onFailure('It reads too much. Give its lists a limit.');
    for (const frame of readServerFrames(text)) {
      if (frame.kind === 'error' && frame.code !== 'denied') this.#onFailure(frame.message);
      const reading = readingAfter(this.#requests.get('id' in frame ? frame.id! : 0), frame);
      if (reading) this.readings.push(reading);
      for (const [type, hash, fields] of frame.kind === 'facts' ? frame.facts : []) {
        if (fields) this.fields.set(rowId({ type, hash }), fields);
      }
    }
    return this.#read <= MOST_READ;
  }
}

/** Resumes the readings, as a device does that comes back. It gives them with their new bookmarks, or nothing if any has news. */
export async function withoutNews(
  service: Service,
  address: string,
  readings: readonly FeedReading[],
): Promise<FeedReading[] | undefined> {
  if (readings.length === 0) return [];
  const frames: ServerFrame[] = [];
  const output = directOutput(
    (text) => frames.push(...readServerFrames(text as string)),
    () => {},
  );
  const conversation = service.converseWithin(address, output);
  const before = new Map(readings.map((reading) => [reading.request.id, reading]));
  await conversation.receive(
    writeFrames([{ kind: 'hello', version: CONVERSATION_VERSION }, ...readings.map(({ request }) => request)]),
  );
  await conversation.feeds.whenCurrent();
  output.abort();
  const resumed = frames.flatMap((frame) => {
    const former = before.get('id' in frame ? frame.id! : 0);
    const reading = readingAfter(former?.request, frame);
    return reading && reading.answer === former!.answer ? reading : [];
  });
  const hasNews = frames.some(
    (frame) => frame.kind === 'restored' || (frame.kind === 'facts' ? frame.facts.length > 0 : 'check' in frame && frame.check),
  );
  return hasNews || resumed.length < readings.length ? undefined : resumed;
}
