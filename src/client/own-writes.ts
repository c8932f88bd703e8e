import type { FactNode } from '../engine/fact-node.ts';
import { lastWritten, type Store } from '../storage/store.ts';
import { Effect } from './effect.ts';

/** The facts of some types that were written on this device, and that a window's answer does not count. */
export class OwnWrites {
  readonly stop: () => void;
  readonly #store: Store;
  readonly #types: readonly string[];
  /** Those that are shown, and may not be stored yet. */
  #unstored: FactNode[] | undefined;
  #later: { readonly sent: number; readonly effect: Effect } | undefined;
  #neverShared: Effect | undefined;

  constructor(store: Store, types: readonly string[], onChange: () => void) {
    this.#store = store;
    this.#types = types;
    let overridden = this.#overridden;
    this.stop = store.listen((event, added) => {
      if (event !== 'facts' && event !== 'reset') return;
      const own = added.filter(({ type, pending, arrival }) => (pending || arrival.local) && types.includes(type));
      this.#unstored &&= [...new Set([...this.#unstored, ...own])].filter(({ id, present }) => id === 0 && present);
      // Whatever comes or goes around the facts can change what they do.
      const hasEffect = [this.#later?.effect, this.#neverShared].some((effect) => effect?.touched.size);
      if (own.length === 0 && !hasEffect && overridden === (overridden = this.#overridden)) return;
      this.#later = this.#neverShared = undefined;
      onChange();
    });
  }

  /** Those that the replicator has and does not share with their writer. The types must be loaded. */
  get neverShared(): Effect {
    const { graph, head } = this.#store;
    const marked = (type: string) => (head.types.get(type)?.overridden ? graph.table(type).nodes : []);
    return (this.#neverShared ??= this.#effectOf((type) => marked(type).filter(({ overrides }) => overrides?.neverShared)));
  }

  /** Those after the id `sent`. The types must be loaded. */
  after(sent: number): Effect {
    const store = this.#store;
    const unstored = (this.#unstored ??= this.#types.flatMap((type) =>
      store.graph.table(type).nodes.filter(({ id, pending }) => id === 0 && pending),
    ));
    const laterOf = (type: string): FactNode[] => [
      ...(lastWritten(store.head, [type]) > sent ? store.writtenAfter(type, sent) : []),
      ...unstored.filter((fact) => fact.type === type),
    ];
    if (this.#later?.sent !== sent) this.#later = { sent, effect: this.#effectOf(laterOf) };
    return this.#later.effect;
  }

  /** A write that was refused has left the graph, but the answer may be one that was held back for it. */
  areAfter(sent: number): boolean {
    return lastWritten(this.#store.head, this.#types) > sent || this.after(sent).touched.size > 0;
  }

  get #overridden(): string {
    return this.#types.map((type) => this.#store.head.types.get(type)?.overridden).join();
  }

  #effectOf(factsOf: (type: string) => readonly FactNode[]): Effect {
    const facts = this.#types.flatMap(factsOf).filter(({ present }) => present);
    return new Effect(this.#store.graph, facts, this.#types);
  }
}
