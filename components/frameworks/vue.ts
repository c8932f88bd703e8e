// The entry `factline/vue`. It defines the elements, and declares their tags and bindings for Vue's templates.

import type { HTMLAttributes, PublicProps } from 'vue';
import '../index.ts';
import type { FactEventName, FactListener, FactProperties, FactTag } from './props.ts';

type CamelCase<Name> = Name extends `${infer Word}-${infer Rest}` ? `${Word}${Capitalize<CamelCase<Rest>>}` : Name;

/** Vue's checker reads a tag as a component, with the names of its attributes and events in camel case. */
export type FactComponent<Element> = new () => Element & {
  $props: Omit<HTMLAttributes, keyof FactProperties<Element>> &
    PublicProps &
    FactProperties<Element> & { [Name in FactEventName as CamelCase<`on-${Name}`>]?: FactListener<Element, Name> | undefined };
};

type FactComponents = { [Tag in FactTag]: FactComponent<HTMLElementTagNameMap[Tag]> };

declare module 'vue' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it merges with Vue's own
  interface GlobalComponents extends FactComponents {}

  interface HTMLAttributes {
    slot?: string | undefined;
    [binding: `fact-${string}`]: string | undefined;
  }
}
