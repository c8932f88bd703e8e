import { type ReplicatorDescription, PROTOCOL_VERSION } from '../../protocol/description.ts';
import type { ClientFrame, Load, Save, Watch } from '../../protocol/frames.ts';
import { packFacts } from '../../protocol/packed-facts.ts';
import { FactlineError } from '../../text/error.ts';
import { RequestRejection } from '../transport/connection.ts';
import { unreachable } from '../transport/http.ts';
import type { SyncTask } from '../task.ts';
import type { Transport, TransportOptions } from '../transport/transport.ts';
import { JinagaServer } from './server.ts';
import { type FindLacking, JinagaFeedReader } from './feed-reader.ts';

/** A stock server states no limits and sends no heartbeats. */
const DESCRIPTION: ReplicatorDescription = {
  factline: PROTOCOL_VERSION,
  time: 1,
  open: false,
  anonymous: true,
  heartbeat: Infinity,
  limits: { factBytes: Infinity, requestBytes: Infinity, specificationBytes: Infinity, feeds: Infinity },
};

/** Answers the frames of the conversation by way of Jinaga's HTTP routes. */
export function jinagaTransport(
  { task, url, onFrames }: TransportOptions,
  acceptPost: string | undefined,
  lacking: FindLacking,
): Transport {
  const server = new JinagaServer(url, acceptPost);
  const requests = new Map<number, SyncTask>();
  let loggedIn: Promise<void>;

  async function answer(frame: Watch | Save | Load, subtask: SyncTask): Promise<void> {
    const { id } = frame;
    await loggedIn;
    if (frame.kind === 'watch') {
      await new JinagaFeedReader(server, frame, lacking, (page) => onFrames([page])).run(subtask);
    } else if (frame.kind === 'load') {
      onFrames([{ kind: 'facts', id, facts: packFacts(await server.loadIfAllowed(subtask, frame.references)), current: true }]);
    } else {
      await server.save(subtask, frame.facts);
      onFrames([{ kind: 'saved', id, receipt: undefined! }]);
    }
  }

  function fail(error: unknown, id?: number): void {
    if (error instanceof RequestRejection) {
      const { code, message, missing, retryAfter } = error;
      onFrames([{ kind: 'error', id, code, message, missing, retryAfter }]);
    } else {
      task.end(error instanceof FactlineError && error.code === 'unauthenticated' ? error : unreachable(error));
    }
  }

  function take(frame: ClientFrame): void {
    if (frame.kind === 'hello') {
      loggedIn = server.logIn(task, frame.token).then((user) => onFrames([{ kind: 'welcome', description: DESCRIPTION, user }]));
      loggedIn.catch(fail);
    } else if (frame.kind === 'stop') {
      requests.get(frame.id)?.end();
    } else if (frame.kind === 'watch' || frame.kind === 'save' || frame.kind === 'load') {
      const subtask = task.subtask();
      requests.set(frame.id, subtask);
      void answer(frame, subtask)
        .catch((error) => subtask.reason || fail(error, frame.id))
        .finally(() => {
          subtask.end();
          requests.delete(frame.id);
        });
    }
  }

  return (frames) => frames.forEach(take);
}
