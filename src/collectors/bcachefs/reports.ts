// fs/bcachefs/sysfs.c of the kernel. These files are laid out for people, so a line that does not fit is passed over.
import { sizeOf } from "../../host/things.js";

/** Names, which become labels, and the figures that follow them. */
export type Row = { readonly names: readonly string[]; readonly figures: readonly number[] };

/** Three digits and a unit: `1.25G`, or `1.25 GiB` in some kernels. A plain count fits too. */
const SIZE = String.raw`(\d{1,20}(?:\.\d{1,3})?)(?: ?([kKMGTPE])i?)?(?: ?B)?`;
const GAP = String.raw`[ \t]+`;

/** A parser of whole lines. `pattern` has a group for the name, and then two for each size. */
function rowsLike(pattern: string): (text: string) => Row[] {
  const line = new RegExp(String.raw`^[ \t]*${pattern}[ \t]*\n`, "gm");
  return (text) =>
    Array.from(text.matchAll(line), ([, name = "", ...sizes]) => ({
      names: [name],
      figures: sizes.flatMap((digits, at) => (at % 2 === 0 ? sizeOf(digits, sizes[at + 1]) : [])),
    }));
}

const alone = rowsLike(`()${SIZE}`);
const sinceCreation = rowsLike(`(since filesystem creation):${GAP}${SIZE}`);
const namedCounts = rowsLike(String.raw`(\w+) *:[ \t]*${SIZE}`);

export const parseSize = (text: string): number | undefined =>
  alone(text.slice(0, text.indexOf("\n") + 1))[0]?.figures[0];

export const parseCounter = (text: string): number | undefined => sinceCreation(text)[0]?.figures[0];

/** The algorithm; bytes compressed, bytes uncompressed, and the average extent. */
export const parseCompression = rowsLike(String.raw`(\w+):?${GAP}${SIZE}${GAP}${SIZE}${GAP}${SIZE}`);

/** The reason for writing; the writes, and their average size. */
export const parseBtreeWrites = rowsLike(String.raw`(\w+):[ \t]*${SIZE}${GAP}${SIZE}`);

/** The kind of damage; how often it was found. The time of the last follows. */
export const parseErrors = rowsLike(String.raw`([a-z]\w+)${GAP}${SIZE}(?:${GAP}.*)?`);

/** Under `read:` and `write:`, the bytes of each type of data. */
export function parseIoDone(text: string): Row[] {
  const [, ...sections] = text.split(/^(read|write):\n/m);
  return sections.flatMap((operation, at) =>
    at % 2 === 0
      ? namedCounts(sections[at + 1] ?? "").map((row) => ({ ...row, names: [operation, ...row.names] }))
      : [],
  );
}

/** The counts since the filesystem was made. Those since the last reset follow under a heading of their own. */
export function parseIoErrors(text: string): Row[] {
  return namedCounts(/^IO errors since filesystem creation\n((?:[ \t].*\n)*)/.exec(text)?.[1] ?? "");
}
