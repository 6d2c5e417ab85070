import { type Lines, occupiedNames } from "../../metrics/model.js";
import { pause } from "../../support/time.js";
import { BATCH, type FileFamily } from "./families.js";
import { Faults } from "./faults.js";
import type { Parsed } from "./parse.js";
import { Owners, Rows } from "./series.js";
import { shown } from "./syntax.js";

/** One file's share of a metric. */
export interface Share {
  readonly path: string;
  readonly family: FileFamily;
  readonly rows: Rows;
}

export interface Merged extends Lines {
  readonly shares: readonly [Share, ...Share[]];
}

export interface Merge {
  readonly families: readonly Merged[];
  /** By path. */
  readonly clashes: ReadonlyMap<string, Faults>;
}

/**
 * Joins the metrics of several files, which may share one if they agree on its type and differ in their labels.
 * Otherwise the first stays, and the later file loses that metric or that series.
 */
export async function merge(files: ReadonlyMap<string, Parsed>): Promise<Merge> {
  const clashes = new Map([...files.keys()].map((path) => [path, new Faults()]));
  const clash = ({ path, family }: Share, line: number, message: string): void =>
    void clashes.get(path)?.add(line, "name_clash", `${shown(family.name)} ${message}`);
  /** By each name that they take, those of a histogram's or summary's parts too. */
  const metrics = new Map<string, [Share, ...Share[]]>();
  let steps = 0;

  for (const [path, { families, rows }] of files) {
    for (const family of families) {
      if (++steps % BATCH === 0) await pause();
      const share = { path, family, rows };
      const names = occupiedNames(family, family.pageName);
      const shares = names.map((name) => metrics.get(name)).find(Boolean);
      if (!shares) {
        const own: [Share] = [share];
        for (const name of names) metrics.set(name, own);
        continue;
      }
      const [{ path: other, family: first }] = shares;
      if (first.pageName !== family.pageName)
        clash(share, family.line, `clashes with ${shown(first.name)} in ${other}`);
      else if (first.instrument !== family.instrument) clash(share, family.line, `has another type in ${other}`);
      else shares.push(share);
    }
  }

  const fallbacks = new Map([...files.keys()].map((path) => [path, `Read from ${path}.`]));
  const families: Merged[] = [];
  for (const [name, shares] of metrics) {
    if (++steps % BATCH === 0) await pause();
    const [{ path, family: first, rows }] = shares;
    if (name !== first.pageName) continue;
    const help = shares.find(({ family }) => family.help)?.family.help ?? (fallbacks.get(path) as string);
    families.push({
      descriptor: { name: first.name, instrument: first.instrument, unit: "", help, verbatim: true },
      text: shares.length === 1 ? [rows.text(first.first, first.last)] : await withoutRepeats(shares, clash),
      isRegular: shares.every(({ family }) => family.isRegular),
      mayRepeat: shares.some(({ family }) => family.isCut),
      shares,
    });
  }
  return { families, clashes };
}

async function withoutRepeats(
  shares: readonly Share[],
  clash: (share: Share, line: number, message: string) => void,
): Promise<Buffer[]> {
  const owners = new Owners(shares.reduce((sum, { family }) => sum + family.last - family.first, 0));
  const texts: Buffer[] = [];
  for (const [index, share] of shares.entries()) {
    const { rows, family } = share;
    const whole = rows.text(family.first, family.last);
    /** Made at the first repeat. */
    let rest: Rows | undefined;
    for (let row = family.first; row < family.last; row++) {
      if (row % BATCH === 0) await pause();
      const owner = owners.claim(rows.fingerprintOf(row), index);
      if (owner === index) {
        if (rest) rows.copyTo(rest, row);
        continue;
      }
      clash(share, rows.lineOf(row), `has the same labels in ${shares[owner]?.path}`);
      if (rest) continue;
      texts.push(rows.text(family.first, row));
      rest = new Rows(family.last - row, whole.length);
    }
    texts.push(rest?.text(0, rest.count) ?? whole);
  }
  return texts;
}
