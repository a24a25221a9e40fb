/** For values that are kept for each of very many files. */

/** It is frozen, since all share it. */
export const NONE = Object.freeze([]) as never[]

/** An array that has grown has room for a dozen more items. */
export const compact = <Item>(items: Item[]): Item[] => (items.length === 0 ? NONE : items.slice())

/** In V8 a part of a string keeps all of it alive, unless it is short. */
export const detached = (text: string): string => (text.length < 13 ? text : [text.charAt(0), text.slice(1)].join(''))
