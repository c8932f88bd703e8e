import { FactlineError } from '../../text/error.ts';
import {
  type AccountListener,
  type Authenticator,
  hasDevice,
  REVOKED,
  type Session,
  unauthenticated,
  type Visitor,
} from './identity.ts';
import type { Limits } from './limits.ts';
import { HOUR, MINUTE, Rate } from './quotas.ts';

/** A longer delay overflows a timer, which then fires at once. */
const LONGEST_DELAY = 2 ** 31 - 1;

/** Authenticates callers, holds them to their rates, and ends their streams and sockets when their session ends. */
export class Sessions {
  readonly #identity: Authenticator;
  readonly #open: boolean;
  readonly #byAddress: Rate;
  readonly #byUser: Rate;
  readonly #usersByAddress: Rate;
  readonly #users: Rate;
  readonly #endListeners = new Set<(reason: FactlineError) => void>();
  #closed: FactlineError | undefined;

  constructor(identity: Authenticator, limits: Limits, open: boolean) {
    this.#identity = identity;
    this.#open = open;
    this.#byAddress = new Rate('The number of requests a minute from this address', 'addressRate', limits.addressRate, MINUTE);
    this.#byUser = new Rate('The number of requests a minute from this user', 'userRate', limits.userRate, MINUTE);
    this.#usersByAddress = new Rate(
      'The number of new users an hour from this address',
      'addressUsers',
      limits.addressUsers,
      HOUR,
    );
    this.#users = new Rate('The number of new users an hour', 'newUsers', limits.newUsers, HOUR);
  }

  /** Counts a request, before any work is done for it. */
  count({ address, session }: Visitor, cost = 1): void {
    if (this.#closed) throw this.#closed;
    this.#byAddress.take(address, cost);
    if (session) this.#byUser.take(session.user.hash, cost);
  }

  async admit(address: string, token: string | undefined): Promise<Visitor> {
    this.count({ address });
    if (token === undefined) {
      if (this.#identity.anonymous) return { address };
      throw unauthenticated('This replicator answers no anonymous callers. Sign in, and send a token.');
    }
    const session = await this.#identity.authenticate(token);
    this.#byUser.take(session.user.hash);
    return { address, session };
  }

  /** The revision of a device user's account, if it has ever changed. */
  async revisionOf(session: Session | undefined): Promise<string | undefined> {
    return hasDevice(session) ? this.#identity.devices!.revisionOf(session) : undefined;
  }

  /** A device counts as a new user when it first stores something, so readers use up no quota. */
  async enrol({ address, session }: Visitor): Promise<void> {
    if (this.#open || !session?.device) return;
    await this.#identity.devices!.enrol(session.device, () => {
      this.#usersByAddress.take(address);
      this.#users.take('');
    });
  }

  /** Calls `end` when the token runs out, the device is revoked or the replicator stops. Returns a function that cancels this. */
  onEnd(session: Session | undefined, end: (reason: FactlineError) => void, checked?: AccountListener['checked']): () => void {
    const endBecause = (message: string) => (): void => end(unauthenticated(message));
    const expiry =
      session?.expires === undefined
        ? undefined
        : setTimeout(
            endBecause('The token has expired. Get a new one, and connect again.'),
            Math.min(session.expires - Date.now(), LONGEST_DELAY),
          );
    const stopListening = hasDevice(session)
      ? this.#identity.devices!.watch(session, { revoked: endBecause(REVOKED), checked })
      : undefined;
    const listener = (reason: FactlineError): void => end(reason);
    this.#endListeners.add(listener);
    if (this.#closed) queueMicrotask(() => this.close());
    return () => {
      clearTimeout(expiry);
      stopListening?.();
      this.#endListeners.delete(listener);
    };
  }

  close(): void {
    this.#closed ??= new FactlineError('closed', 'The replicator is stopping or reloading. Try again shortly.');
    for (const end of this.#endListeners) end(this.#closed);
  }
}
