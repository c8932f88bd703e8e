import { unmasked } from '../../src/markup/element.ts';
import { ownTemplates } from '../../src/markup/scopes.ts';
import { stampedNodes } from '../context/tag-context.ts';
import type { TagController } from '../element/controller.ts';
import { isElement, isParsed } from '../element/dom.ts';
import { observeContent } from './mutations.ts';
import { forgetTemplate, prepare, sharedContentOf, type PreparedTemplate } from './template.ts';

const templateOfContent = new WeakMap<Node, Element>();
const templateReaders = new WeakMap<Element, Set<TagController>>();

/** Returns whether a changed node is part of a template. If so, the tags that stamp the template render again. */
export function changedInTemplate(node: Node): boolean {
  const around = (inner: Node | null): Element | undefined => {
    const element = inner && (isElement(inner) ? inner : inner.parentElement);
    return (element && unmasked(element).closest('template')) ?? undefined;
  };
  let found = false;
  for (let template = around(node) ?? templateOfContent.get(unmasked(node).getRootNode()); template; found = true) {
    forgetTemplate(template);
    for (const reader of templateReaders.get(template) ?? []) reader.requestRender();
    template = around(template.parentNode) ?? templateOfContent.get(template.getRootNode());
  }
  return found;
}

/** The templates that an element stamps, which leaves out those in its rows. */
export function templatesOf(element: Element): HTMLTemplateElement[] {
  return ownTemplates<Element>(element, (child) => stampedNodes.has(child)) as HTMLTemplateElement[];
}

/** Follows one template at a time, and renders its element again when that changes. */
export class TemplateSource {
  template: HTMLTemplateElement | undefined;
  readonly #controller: TagController;

  constructor(controller: TagController) {
    this.#controller = controller;
  }

  /** What the template holds now. There is nothing while the parser is still inside it. */
  get content(): PreparedTemplate | undefined {
    if (this.template && isParsed(this.template)) return prepare(this.template);
    if (this.template) this.#controller.renderAfterPageChange();
    return undefined;
  }

  follow(template: HTMLTemplateElement | undefined): void {
    if (template === this.template) return;
    this.stop();
    this.template = template;
    if (!template || sharedContentOf(template)) return;
    if (!templateReaders.has(template)) {
      templateReaders.set(template, new Set());
      // A template inside `<svg>` has no content.
      const content = template.content ?? template;
      templateOfContent.set(content, template);
      observeContent(content);
    }
    templateReaders.get(template)!.add(this.#controller);
  }

  stop(): void {
    if (this.template) templateReaders.get(this.template)?.delete(this.#controller);
    this.template = undefined;
  }
}
