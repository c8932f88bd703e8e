import { computed, Signal } from '@lit-labs/signals';
import type { ReactiveController, ReactiveControllerHost } from '@lit/reactive-element';
import type { Client } from '../src/client/client.ts';
import { watchSignal } from '../src/client/for-tags.ts';
import type { Stoppable } from '../src/engine/watcher.ts';
import type { Fact } from '../src/fact/to-object.ts';
import { TagController } from './element/controller.ts';
import { runTasks } from './element/queue.ts';
import type { State } from './element/state.ts';

type AnySignal<Value> = Signal.State<Value> | Signal.Computed<Value>;

/**
 * Gives a Lit element the client and the fact in scope, and updates it when a signal that it has read changes.
 * It holds nothing once the element has left the page.
 *
 * ```js
 * class PostCount extends LitElement {
 *   facts = new FactController(this);
 *   render() {
 *     return html`${this.facts.read(this.posts.results).length} in ${this.facts.fact?.domain}`;
 *   }
 * }
 * ```
 */
export class FactController implements ReactiveController {
  readonly #host: ReactiveControllerHost & Element;
  readonly #controller: TagController;
  /** For the signals that were read in the last update, and for those that have been read since. */
  #former: Stoppable[] = [];
  readonly #watches: Stoppable[] = [];

  constructor(host: ReactiveControllerHost & Element) {
    this.#host = host;
    this.#controller = new TagController(host, { start() {}, render: () => host.requestUpdate() });
    host.addController(this);
  }

  /** The client of the element's place in the page. There is none while it is out of the page. */
  get client(): Client | undefined {
    return this.#controller.context?.client;
  }

  /** The nearest fact in scope. It is `undefined` while it is loading, or when there is none. */
  get fact(): Fact | undefined {
    return this.#controller.context?.fact;
  }

  /** `ready`, or the state of the scope that has no fact to give. */
  get state(): State {
    return this.#controller.state;
  }

  /** The value of a signal, or of a function that reads signals. The element updates when that changes. */
  read<Value>(source: AnySignal<Value> | (() => Value)): Value {
    // Each result is a new array, so the element also updates for a signal that is set to the same, changed, object.
    const reading = computed(() => [typeof source === 'function' ? source() : source.get()]);
    const signalChanged = (): void => this.#host.requestUpdate();
    return Signal.subtle.untrack(() => {
      if (this.#host.isConnected) this.#watches.push(watchSignal(reading, { signalChanged }));
      return reading.get()[0];
    });
  }

  hostConnected(): void {
    // It runs at once, so that the element's own `connectedCallback` can use the client.
    this.#controller.relocate();
    this.#controller.run();
    // The tags around it may have joined the page in this same task, and not have been updated yet.
    if (!this.client) runTasks();
  }

  hostUpdated(): void {
    // Whatever is still needed has been read again, in `willUpdate` or `render`.
    for (const watch of this.#former) watch.stop();
    this.#former = this.#watches.splice(0);
  }

  hostDisconnected(): void {
    for (const watch of [...this.#former.splice(0), ...this.#watches.splice(0)]) watch.stop();
    this.#controller.relocate();
  }
}
