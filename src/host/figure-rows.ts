import { Scanner } from "./scanner.js";

export type FigureRows = ReadonlyMap<string, readonly number[]>;

/** Lines of a name and unsigned figures, by name. A figure that cannot be read is NaN; a line that was cut is left out. */
export function parseFigureRows(bytes: Buffer): FigureRows | undefined {
  const rows = new Map<string, number[]>();
  const line = new Scanner(bytes.subarray(0, bytes.lastIndexOf("\n") + 1));
  while (line.nextLine()) {
    const name = line.word();
    const figures: number[] = [];
    while (!line.atLineEnd()) figures.push(line.integer());
    if (/^\w+$/.test(name) && figures.some(Number.isFinite)) rows.set(name, figures);
  }
  return rows.size > 0 ? rows : undefined;
}
