// What a framework may set on each element, and hear from it. All of it is read off the classes and the event map.

import type { ReactiveElement } from '@lit/reactive-element';
import type { Fact } from '../../src/fact/to-object.ts';
import type * as entry from '../index.ts';

type Exports = typeof entry;
type OurElement = Extract<Exports[keyof Exports], { prototype: HTMLElement }>['prototype'];

export type FactTag = {
  [Tag in keyof HTMLElementTagNameMap]: HTMLElementTagNameMap[Tag] extends OurElement ? Tag : never;
}[Extract<keyof HTMLElementTagNameMap, `fact-${string}`>];

export type FactEventName = Extract<keyof GlobalEventHandlersEventMap, `fact-${string}`>;

export type FactListener<Element, Name extends FactEventName> = (
  event: GlobalEventHandlersEventMap[Name] & { readonly currentTarget: Element },
) => void;

/** Assignability ignores `readonly`, and the identity of two generic functions does not. */
type IsSame<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;

type IsSettable<Element, Name extends keyof Element> = Name extends keyof ReactiveElement
  ? false
  : Element[Name] extends (...args: never) => unknown
    ? false
    : IsSame<Pick<Element, Name>, { -readonly [Own in Name]: Element[Own] }>;

/** A mapped type sees only what a getter gives. The setters also take the attribute's text, and any object as a fact. */
type Accepted<Value> = Value extends Fact ? object | string : Value extends boolean | number ? Value | string : Value;

/** The properties that an element adds to those of every element, and that can be set. */
export type FactProperties<Element> = {
  [Name in keyof Element as IsSettable<Element, Name> extends true ? Name : never]?: Accepted<Element[Name]> | null | undefined;
};
