import { unmasked } from '../../src/markup/element.ts';
import { isStateSlot } from '../../src/markup/tags.ts';
import { FORM } from '../../src/text/messages/form.ts';
import { visitorError, type Wording } from '../../src/text/messages/message.ts';
import { SlotContext, stampedNodes } from '../context/tag-context.ts';
import { FactElement } from '../element/fact-element.ts';
import { showSlot, type State } from '../element/state.ts';
import { sayError } from '../messages/say.ts';
import { showNotice } from './notice.ts';
import { notKnown } from './records.ts';
import { Writer } from './writer.ts';

/** The elements that have state slots of their own. */
const SLOT_OWNERS = 'fact-form,fact-action,fact-list,fact-scope';

/** An element that writes. It waits until it can, and shows why a write failed, in its `slot="error"` if it has one. */
export abstract class WritingElement extends FactElement {
  #writer: Writer | undefined;
  #wake: (() => void) | undefined;
  /** Gives `$error` to the error slot, if that names it. */
  #errorContext: SlotContext | undefined;

  /** Why the last write failed, or why there can be none. */
  override get error(): Error | undefined {
    return super.error ?? this.#writer?.failure;
  }

  protected get writer(): Writer {
    return (this.#writer ??= new Writer(this, (text) => this.#say(text)));
  }

  protected get isWriting(): boolean {
    return Boolean(this.#writer?.pending);
  }

  override connectedCallback(): void {
    super.connectedCallback();
    // This must happen before the tags in the error slot look for their context.
    this.#findSlots();
  }

  /** Waits until `take` gives something, and throws the reason if it never will. */
  protected async whenReady<Taken>(take: () => Taken | undefined): Promise<Taken> {
    const { controller } = this;
    // Storage that would not open may do so now.
    if (!take() && controller.state === 'error') controller.restart();
    for (await this.updateComplete; ; await new Promise<void>((resolve) => (this.#wake = resolve))) {
      const taken = take();
      if (taken) return taken;
      if (controller.state !== 'loading' || !controller.context) {
        if (controller.context && !controller.isKnown) throw notKnown(controller.error);
        throw controller.error ?? visitorError('not-found', FORM.noOwner);
      }
    }
  }

  /** Call it at the end of `render`. A tag that writes is `ready` also while nothing is stored yet. */
  protected showState(flag?: State): void {
    const { context, state: read, isKnown } = this.controller;
    const isWell = !context?.blocked && isKnown && /ready|empty|stale/.test(read);
    const state = this.#writer?.failure ? 'error' : this.#writer?.awaited ? 'pending' : isWell ? (flag ?? 'ready') : read;
    this.setState(state);
    this.#wake?.();
    if (context) showSlot(this.#findSlots(), state, Boolean(context.blocked), isKnown);
    if (context) this.#errorContext?.follow(context, sayError(this, this.error));
    else this.#errorContext?.close();
  }

  #findSlots(): Element[] {
    const slots = [...this.querySelectorAll('[slot]')].filter(
      (each) => isStateSlot(each) && unmasked(unmasked(each).parentElement!).closest(SLOT_OWNERS) === this,
    );
    for (const slot of slots) {
      if (slot.slot !== 'error' || stampedNodes.get(slot) || !slot.outerHTML.includes('$error')) continue;
      stampedNodes.set(slot, (this.#errorContext ??= new SlotContext()));
      slot.role ??= 'alert';
      this.controller.context?.relocate();
    }
    return slots;
  }

  #say(text?: Wording): void {
    const slot = this.#findSlots().find((each) => each.slot === 'error');
    const isInSlot = slot && !slot.hasAttribute('hidden');
    showNotice(this, isInSlot ? undefined : text);
    if (slot && !this.#errorContext) showNotice(slot, isInSlot ? text : undefined);
  }
}
