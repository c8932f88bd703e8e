// The attributes that mark output, so that a script can tell it from what the author wrote.

/** It is on the top elements of each row, and of each branch of a condition. The server gives it the row's or branch's name. */
export const STAMPED = 'data-fact-stamped';

/** Holds the classes that a binding added, so that a copy of the element does not take them for its own. */
export const ADDED_CLASSES = 'data-fact-classes';

/** Holds the text of a `<fact-property>`'s own content while it shows a value. */
export const OWN_TEXT = 'data-fact-default';

/** Lists what the server has rendered of an element, until the script takes that over: `tag`, and the bindings by their names. */
export const RENDERED = 'data-fact-rendered';

/** On an input that the server has filled from the address, it holds the `value` that the author wrote. */
export const OWN_VALUE = 'data-fact-value';

/** The server moves a bound `<title>` or `<meta>` to the head. This numbers it, and the empty element that keeps its place. */
export const MOVED = 'data-fact-moved';

/** On the block of JSON with the fields of the facts that the server read, by their `rowId`. */
export const CARRIED = 'data-fact-carried';

/** A request with this header gets a page as its author wrote it. */
export const SOURCE_HEADER = 'Factline-Source';
