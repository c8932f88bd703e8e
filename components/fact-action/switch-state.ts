import type { ValueObserver } from '../../src/client/queries.ts';
import type { Stoppable } from '../../src/engine/watcher.ts';
import { compileAction, type ActionMarkup, type CompiledAction } from '../../src/markup/writes.ts';
import type { Query } from '../../src/specification/scope.ts';
import type { TagController } from '../element/controller.ts';
import type { WriteContext } from '../writing/records.ts';
import { contextOfResult, isSwitchedOn } from './action.ts';

/** Follows whether an action is on. With `spec`, it is on while there are results and it is on for all of them. */
export class SwitchState implements Stoppable {
  readonly #controller: TagController;
  readonly #markup: ActionMarkup;
  readonly #spec: Query | undefined;
  readonly #results: ValueObserver | undefined;
  /** The action and its state for each result of `spec`. */
  #parts = new Map<unknown, readonly [CompiledAction, ValueObserver | undefined]>();

  constructor(controller: TagController, markup: ActionMarkup, spec: Query | undefined) {
    this.#controller = controller;
    this.#markup = markup;
    this.#spec = spec;
    this.#results = spec && controller.observe(spec);
  }

  /** Returns `undefined` until that is known. */
  read(): boolean | undefined {
    const context: WriteContext = this.#controller.context!;
    const former = this.#parts;
    this.#parts = new Map();
    for (const item of this.#results ? (this.#results.read()?.sorted ?? []) : [undefined]) {
      this.#parts.set(
        item,
        former.get(item) ?? this.#open(item ? contextOfResult(context, this.#spec!, item) : context, Boolean(item)),
      );
      former.delete(item);
    }
    for (const [, observer] of former.values()) observer?.stop();
    const parts = [...this.#parts.values()];
    if ([this.#results, ...parts.map(([, observer]) => observer)].some((each) => each && !each.read())) return undefined;
    return parts.length > 0 && parts.every(([action, observer]) => isSwitchedOn(action, observer?.read()?.sorted ?? []));
  }

  stop(): void {
    for (const [, observer] of this.#parts.values()) observer?.stop();
  }

  /** The one observer of an action with no `spec` is the controller's own, so that its state is the element's. */
  #open(context: WriteContext, isResult: boolean): [CompiledAction, ValueObserver | undefined] {
    const action = compileAction(this.#markup, context.scope, context.model);
    const observer = action.state && context.client.queries.observeValue(action.state, context).watch(this.#controller);
    if (observer && !isResult) this.#controller.hold(observer);
    return [action, observer];
  }
}
