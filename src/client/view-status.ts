import { signal } from '@lit-labs/signals';
import type { Signal } from 'signal-polyfill';

/** `behind` means that a view shows an earlier answer and has no new one yet, and `ended` that its access has ended. */
export type Standing = 'current' | 'behind' | 'ended';

/** Sums up how a client's views stand, because a good connection alone does not make a page up to date. */
export class ViewStatus {
  /** The worst standing of any view. */
  readonly standing: Signal.State<Standing> = signal('current');
  readonly #views = { behind: new Set<object>(), ended: new Set<object>() };

  set(view: object, standing: Standing): void {
    const { behind, ended } = this.#views;
    for (const views of [behind, ended]) views.delete(view);
    if (standing !== 'current') this.#views[standing].add(view);
    this.standing.set(ended.size > 0 ? 'ended' : behind.size > 0 ? 'behind' : 'current');
  }
}
