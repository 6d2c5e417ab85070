// https://man7.org/linux/man-pages/man8/lnstat.8.html
import { firstLine } from "../../host/scanner.js";

/** `net/stat/nf_conntrack`: a line of names, then a line of hexadecimal counts for each CPU. */
export function parseConntrackEvents(bytes: Buffer): Map<string, number> | undefined {
  const line = firstLine(bytes);
  const names: string[] = [];
  for (let name = line.word(); name !== ""; name = line.word()) names.push(name);
  const sums = names.map(() => 0);
  let rows = 0;
  for (; line.nextLine(); rows++) {
    for (let column = 0; column < sums.length; column++) sums[column] = (sums[column] as number) + line.hex();
  }
  // A sum over some of the CPUs is not the host's.
  return rows > 0 && !line.cut ? new Map(names.map((name, column) => [name, sums[column] as number])) : undefined;
}
