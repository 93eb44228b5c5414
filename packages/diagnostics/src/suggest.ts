// Finds the name that the user probably meant.

/** A remedy such as "did you mean `utils`?", or nothing when no candidate is close. */
export function didYouMean(
  written: string,
  candidates: Iterable<string>,
  show: (name: string) => string = (name) => `\`${name}\``,
): string | undefined {
  const name = closestName(written, candidates);
  return name === undefined ? undefined : `did you mean ${show(name)}?`;
}

function closestName(written: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let bestDistance = Math.min(3, Math.floor((written.length + 1) / 3)) + 1;
  for (const candidate of candidates) {
    if (candidate === written || Math.abs(candidate.length - written.length) >= bestDistance) continue;
    const distance = editDistance(written.toLowerCase(), candidate.toLowerCase());
    if (distance < bestDistance) {
      best = candidate;
      bestDistance = distance;
    }
  }
  return best;
}

/** Insertions, deletions, substitutions and swaps of neighbours each cost one. */
function editDistance(a: string, b: string): number {
  let older: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const substituted = previous[column - 1] + (a[row - 1] === b[column - 1] ? 0 : 1);
      const swapped = row > 1 && column > 1 && a[row - 1] === b[column - 2] && a[row - 2] === b[column - 1];
      current.push(
        Math.min(
          substituted,
          previous[column] + 1,
          current[column - 1] + 1,
          swapped ? older[column - 2] + 1 : Infinity,
        ),
      );
    }
    older = previous;
    previous = current;
  }
  return previous[b.length];
}
