// The types of the client's calls. The compiler cannot read a specification in text, so its givens and rows are untyped.

import type { FactReference } from '../fact/record.ts';
import type { BuiltSpecification } from '../specification/to-specification.ts';
import type { Stored } from '../specification/builder/steps.ts';
import type { Observer } from './observer.ts';
import type { PathObserver } from './path-observer.ts';
import type { Added, LiveRow } from './result-rows.ts';

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- the caller knows the rows of a text, and may name them
type Untyped = any;

/** Null stands for a given that is still loading. */
type Given<F> = F | Stored<F> | FactReference | null | undefined;

type Each<Givens extends unknown[]> = { [Index in keyof Givens]: Given<Givens[Index]> };

/**
 * The class of Jinaga's specifications uses its type arguments nowhere, so they cannot be inferred from its shape. A project
 * declares the member `types` for it, as docs/from-jinaga.md shows. Any other specification stays as it is.
 */
type AsBuilt<S> = S extends { readonly types: [infer Givens extends unknown[], infer Row] } ? BuiltSpecification<Givens, Row> : S;

export type GivensOf<S> = AsBuilt<S> extends BuiltSpecification<infer Givens, unknown> ? Each<Givens> : Given<object>[];

export type RowOf<S> = AsBuilt<S> extends BuiltSpecification<unknown[], infer Row> ? Row : Untyped;

/** A text that is written out, and has no braces as Jinaga's language has, is a path. */
export type ObserverOf<S> = S extends string
  ? string extends S
    ? Observer<Untyped>
    : S extends `${string}{${string}`
      ? Observer<Untyped>
      : PathObserver<Untyped>
  : Observer<RowOf<S>>;

export type WatchArguments<S> =
  AsBuilt<S> extends BuiltSpecification<infer Givens, infer Row>
    ? [...Each<Givens>, added?: Added<LiveRow<Row>>]
    : (Given<{ readonly type?: unknown; readonly [member: string]: Untyped }> | Added<Untyped>)[];
