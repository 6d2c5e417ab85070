import leven from "leven";

/** The candidate that `word` is most likely a misspelling of, if one is near enough. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  const plain = (text: string): string => text.toLowerCase().replace(/[-_. ]/g, "");
  const typed = plain(word.slice(0, 100));
  let best: string | undefined;
  let bestDistance = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const candidate of candidates) {
    const known = plain(candidate);
    // A name given without its prefix (--listen-address) is far by edits, but plain to a reader.
    const distance = typed.length > 3 && known.endsWith(typed) && known !== typed ? 1.5 : leven(typed, known);
    if (distance < bestDistance) [best, bestDistance] = [candidate, distance];
  }
  return best;
}

/** A user's text inside a one-line message. */
export function quoted(text: string): string {
  const shown = text.length > 120 ? `${text.slice(0, 120)}...` : text;
  return `"${shown.replace(/\p{Cc}/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`)}"`;
}
