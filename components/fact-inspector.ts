import { LazyElement, LazyModule } from './element/lazy-element.ts';
import type { InspectorPanel } from './fact-inspector/inspector-panel.ts';

const part = new LazyModule(async () => (await import('./fact-inspector/inspector-panel.ts')).InspectorPanel);

/**
 * For developers: the model and the facts as a picture, the live specifications, the feeds, the outbox and the
 * refusals of the client around it. It keeps every type of fact in memory while it is in the page.
 */
export class FactInspector extends LazyElement<InspectorPanel> {
  protected get partClass(): typeof part {
    return part;
  }

  /** Looks at the client again now, rather than within a second. */
  async refresh(): Promise<void> {
    await this.lazyPart?.refresh();
    await this.updateComplete;
  }
}
