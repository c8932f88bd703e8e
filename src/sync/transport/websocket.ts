import { type ClientFrame, readServerFrames, type ServerFrame, writeFrames } from '../../protocol/frames.ts';
import { longPollingTransport } from './long-polling.ts';
import { unreachable } from './http.ts';
import type { Cancel, Socket } from '../platform.ts';
import type { SyncTask } from '../task.ts';
import { SAFE_MESSAGE_BYTES, type Transport, type TransportOptions } from './transport.ts';

/** How long a proxy may sit on the handshake, and then on the first frames. */
export const HANDSHAKE = 2500;
const MESSAGE_TOO_BIG = 1009;

/**
 * Holds the conversation over a WebSocket. If no frame ever arrives, the same frames go over plain HTTP. If it fails
 * later, in a way that says nothing about the replicator, `reconnect` is told which transport to try.
 */
export function webSocketTransport(
  options: TransportOptions,
  reconnect: (transport?: typeof longPollingTransport) => void,
): Transport {
  const { task, url, onFrames } = options;
  let socket: Socket;
  try {
    socket = task.platform.openSocket!(`${url.replace(/^http/, 'ws')}/sync`);
  } catch {
    // There is no WebSocket here, or the page's security policy forbids it.
    return longPollingTransport(options);
  }
  let unanswered: ClientFrame[] | undefined = [];
  let deliver: Transport | undefined;
  let isSavingMuch = false;
  const probe = new Probe(task, () => socket.send(writeFrames([{ kind: 'beat' }])), reconnect);

  const close = (): void => {
    socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
  };
  const fallBack = (): void => {
    cancelFallBack();
    close();
    (deliver = longPollingTransport(options))(unanswered!);
    unanswered = undefined;
  };
  let cancelFallBack = task.after(HANDSHAKE, fallBack);

  socket.onopen = () => {
    cancelFallBack();
    deliver = (frames) => {
      // The wait for a token is not the socket's fault, so its time runs from the first frames.
      if (frames.length === unanswered?.length) cancelFallBack = task.after(HANDSHAKE, fallBack);
      const text = writeFrames(frames);
      isSavingMuch ||= frames[0].kind === 'save' && text.length > SAFE_MESSAGE_BYTES;
      probe.sending(frames);
      socket.send(text);
    };
    if (unanswered!.length > 0) deliver(unanswered!);
  };
  socket.onmessage = ({ data }) => {
    try {
      const frames = readServerFrames(String(data));
      cancelFallBack();
      unanswered = undefined;
      if (frames.some(({ kind }) => kind === 'saved' || kind === 'error')) isSavingMuch = false;
      probe.heard(frames);
      onFrames(frames);
    } catch (cause) {
      if (unanswered) fallBack();
      else task.end(unreachable(cause));
    }
  };
  socket.onclose = ({ code }) => {
    if (unanswered) fallBack();
    // A proxy that limits messages may not say so. Over HTTP the save gets through, or is answered with 413.
    else if (code === MESSAGE_TOO_BIG || isSavingMuch) reconnect(longPollingTransport);
    else task.end(unreachable(`the socket closed with code ${code}.`));
  };
  task.onEnd(close);

  return (frames) => {
    for (const frame of frames) unanswered?.push(frame);
    deliver?.(frames);
  };
}

/** How long the answer to a beat may take. */
export const PROBE_TIMEOUT = 4000;
/** A socket that has been heard from within so many milliseconds is taken to be alive. */
const RECENTLY = 1000;

/**
 * Finds out whether a quiet socket is still alive, at the moments when that matters: before a request, and when the
 * page wakes or comes online. A socket whose network has gone stays open, and takes all that it is given.
 */
class Probe {
  readonly #task: SyncTask;
  readonly #sendBeat: () => void;
  readonly #onSilent: () => void;
  readonly #unanswered = new Set<number>();
  #heardAt: number | undefined;
  #cancel: Cancel | undefined;

  constructor(task: SyncTask, sendBeat: () => void, onSilent: () => void) {
    this.#task = task;
    this.#sendBeat = sendBeat;
    this.#onSilent = onSilent;
    task.onEnd(task.platform.onPageEvent((event) => (event === 'wake' || event === 'online') && this.#ask()));
  }

  /** Must be called before the frames are sent, so that the beat does not wait behind a long upload. */
  sending(frames: readonly ClientFrame[]): void {
    if (Math.abs(this.#task.platform.now() - this.#heardAt!) > RECENTLY) this.#ask();
    for (const frame of frames) {
      if (frame.kind === 'stop') this.#unanswered.delete(frame.id);
      else if ('id' in frame) this.#unanswered.add(frame.id);
    }
  }

  heard(frames: readonly ServerFrame[]): void {
    this.#cancel?.();
    this.#cancel = undefined;
    this.#heardAt = this.#task.platform.now();
    for (const frame of frames) {
      if ('id' in frame && (frame.kind !== 'facts' || frame.current)) this.#unanswered.delete(frame.id!);
    }
  }

  #ask(): void {
    // No beat is sent during a request. On a slow line its answer would wait behind a large frame, and time out.
    if (this.#heardAt === undefined || this.#cancel || this.#unanswered.size > 0) return;
    this.#cancel = this.#task.after(PROBE_TIMEOUT, this.#onSilent);
    this.#sendBeat();
  }
}
