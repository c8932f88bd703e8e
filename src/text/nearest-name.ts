/** Longer input is compared by its start, so that a suggestion is cheap whatever was typed. */
const LONGEST_COMPARED = 100;

/** How many letters must be added, dropped, replaced, or swapped with a neighbour. */
export function editDistance(from: string, to: string): number {
  let twoAbove: number[] = [];
  let above = Array.from({ length: to.length + 1 }, (_, index) => index);
  for (let row = 0; row < from.length; row++) {
    const line = [row + 1];
    for (let column = 0; column < to.length; column++) {
      const replacing = above[column] + (from[row] === to[column] ? 0 : 1);
      const isSwap = from[row] === to[column - 1] && from[row - 1] === to[column];
      const swapping = isSwap ? twoAbove[column - 1] + 1 : Infinity;
      line.push(Math.min(replacing, swapping, line[column] + 1, above[column + 1] + 1));
    }
    [twoAbove, above] = [above, line];
  }
  return above[to.length];
}

/** The known name that is most like the given one. A name that lacks only its prefix is the best match. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  const wanted = name.slice(0, LONGEST_COMPARED).toLowerCase();
  let nearest: string | undefined;
  let least = Infinity;
  for (const candidate of known) {
    const text = candidate.slice(0, LONGEST_COMPARED).toLowerCase();
    const distance = text.endsWith(`.${wanted}`) ? 0.5 : editDistance(wanted, text);
    if (distance < least) [nearest, least] = [candidate, distance];
  }
  return nearest;
}

/** A sentence to append to a message, with its leading space; empty when no name is known. */
export function didYouMean(name: string, known: Iterable<string>): string {
  const nearest = nearestName(name, known);
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}
