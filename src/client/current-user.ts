import type { FactNode } from '../engine/fact-node.ts';
import { USER_TYPE } from '../model/fact-type.ts';
import type { Store } from '../storage/store.ts';
import type { UserIdentity } from './identity/device-key.ts';

/** The fact behind `$me`. It is looked up when something first needs it, and stored with its first successor. */
export class CurrentUser {
  /** Nothing until `resolve` has found it. */
  node: FactNode | undefined;
  /** Whether that user began on this device, and is neither a provider's nor one that it was linked to. */
  isDeviceKey = false;
  /** Called when the user may have become another. */
  readonly listeners = new Set<() => void>();
  readonly #store: Store;
  readonly #identify: () => Promise<UserIdentity>;
  #resolving: Promise<FactNode> | undefined;

  constructor(store: Store, identify: () => Promise<UserIdentity>) {
    this.#store = store;
    this.#identify = identify;
    store.hold([USER_TYPE]);
    store.listen((event) => event === 'reset' && this.forget());
  }

  resolve(): Promise<FactNode> {
    if (this.#resolving) return this.#resolving;
    const resolving: Promise<FactNode> = this.#identify()
      .then(({ user, isDeviceKey = false }) => {
        if (this.#resolving === resolving) this.isDeviceKey = isDeviceKey;
        return this.#store.describe(user);
      })
      .then(
        (node) => (this.#resolving === resolving ? (this.node = node) : this.resolve()),
        (error) => {
          if (this.#resolving === resolving) this.#resolving = undefined;
          throw error;
        },
      );
    return (this.#resolving = resolving);
  }

  forget(): void {
    this.node = this.#resolving = undefined;
    for (const listener of [...this.listeners]) listener();
  }
}
