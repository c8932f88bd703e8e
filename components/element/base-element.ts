import { ReactiveElement } from '@lit/reactive-element';
import type { FactErrorDetail } from './errors.ts';
import { batchComplete, schedule, type Task } from './queue.ts';
import { StateSignal, type State } from './state.ts';

/** A Lit element with a `state` and no shadow root, which updates in the same batch as all the other tags. */
export abstract class BaseElement extends ReactiveElement implements Task {
  /** Makes the element's properties act as signals. */
  protected readonly signal = new StateSignal();

  /** Also the attribute `state`, for CSS. A computed signal that reads it follows it. */
  get state(): State {
    return this.signal.get();
  }

  /** Resolves once the changes so far have been rendered, by this tag and by all the others. */
  override get updateComplete(): Promise<boolean> {
    return batchComplete();
  }

  /** The properties read their attributes, so Lit has nothing to copy. */
  override attributeChangedCallback(_name: string, _former: string | null, _value: string | null): void {
    schedule(this);
  }

  /** @internal Updates now. */
  run(): void {
    this.requestUpdate();
    this.performUpdate();
  }

  protected override createRenderRoot(): HTMLElement {
    return this;
  }

  protected override scheduleUpdate(): void {
    if (this.isUpdatePending) schedule(this);
  }
}

declare global {
  interface GlobalEventHandlersEventMap {
    'fact-error': CustomEvent<FactErrorDetail>;
    'fact-change': CustomEvent<{ readonly items?: readonly unknown[]; readonly value?: unknown; readonly fact?: unknown }>;
  }
}
