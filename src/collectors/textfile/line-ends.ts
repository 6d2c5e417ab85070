const [LF, CR, QUOTE, HASH, BACKSLASH] = [0x0a, 0x0d, 0x22, 0x23, 0x5c];

/**
 * Gives the function that finds where each line ends, from the first to the last. A lone CR ends a line too,
 * but not within quotes, where it is part of a value that some command gave.
 */
export function lineEnds(bytes: Buffer): (start: number) => number {
  const find = (byte: number, start: number): number => {
    const at = bytes.indexOf(byte, start);
    return at < 0 ? bytes.length : at;
  };
  let [nextLf, nextCr] = [-1, -1];
  return (start) => {
    if (nextLf < start) nextLf = find(LF, start);
    if (nextCr < start) nextCr = find(CR, start);
    if (nextCr >= nextLf - 1 && nextLf < bytes.length) return nextLf;
    let isQuoted = false;
    for (let at = start; at < nextLf; at++) {
      if (bytes[at] === QUOTE && bytes[start] !== HASH) isQuoted = !isQuoted;
      else if (bytes[at] === BACKSLASH && isQuoted) at++;
      else if (bytes[at] === CR && !isQuoted && bytes[at + 1] !== CR && bytes[at + 1] !== LF) return at;
    }
    return nextLf;
  };
}
