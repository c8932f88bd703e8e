import { LazyElement, LazyModule } from './element/lazy-element.ts';

const part = new LazyModule(async () => (await import('./fact-conflict/conflict-chooser.ts')).ConflictChooser);

/**
 * Shows only while a mutable property has several candidates, and lets the user keep one.
 * Its own content, if it has any, is shown above the choices.
 */
export class FactConflict extends LazyElement {
  declare spec: string | null;
  declare label: string | null;
  declare keep: string | null;
  declare merge: string | null;
  declare format: string | null;
  declare currency: string | null;

  protected get partClass(): typeof part {
    return part;
  }
}
