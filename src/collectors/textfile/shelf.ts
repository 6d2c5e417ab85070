import { createHash } from "node:crypto";
import type { Stats } from "node:fs";
import { errorType } from "../../support/errors.js";
import type { Spelling } from "./families.js";
import { type Parsed, parseTextfile } from "./parse.js";

/** A smaller file is read on every scrape, which also suits a filesystem that makes up its times. */
const LARGE_BYTES = 2 ** 20;
/** The coarsest clock of a filesystem. A file that is older cannot change again and keep its times. */
const TICK_MS = 2000;

interface Entry {
  readonly digest: string;
  /** Set if the file's size and times are enough to tell that it has not changed. */
  stamp: string | undefined;
  /** With room for more names than this, parsing could end otherwise. */
  holdsUpTo: number;
  readonly parsed: Promise<Parsed>;
}

const stampOf = ({ dev, ino, size, mtimeMs, ctimeMs }: Stats): string => [dev, ino, size, mtimeMs, ctimeMs].join();

/** Keeps what was made of each file until its bytes change, and never the bytes themselves. */
export class Shelf {
  readonly #spelling: Spelling;
  readonly #onChange: (bytes: number) => void;
  readonly #entries = new Map<string, Entry>();

  /** `onChange` is called before a file is parsed, when what was made of it earlier has been let go. */
  constructor(spelling: Spelling, onChange: (bytes: number) => void) {
    this.#onChange = onChange;
    this.#spelling = spelling;
  }

  /** What the file holds, if that is known without reading it. */
  unchanged(path: string, stats: Stats, maxNames: number): Promise<Parsed> | undefined {
    const entry = this.#entries.get(path);
    return entry?.stamp === stampOf(stats) && maxNames <= entry.holdsUpTo ? entry.parsed : undefined;
  }

  /** `stats` were taken before the bytes were read, at `openedAt`. */
  parse(path: string, bytes: Buffer, stats: Stats, openedAt: number, maxNames: number): Promise<Parsed> {
    const digest = createHash("sha256").update(bytes).digest("base64");
    const stamp = stats.size >= LARGE_BYTES && openedAt - stats.ctimeMs > TICK_MS ? stampOf(stats) : undefined;
    const known = this.#confirmed(path, digest, stamp, maxNames);
    if (known) return known;
    this.#entries.delete(path);
    this.#onChange(stats.size);
    const parsed = parseTextfile(bytes, this.#spelling, maxNames);
    this.#entries.set(path, watched({ digest, stamp, holdsUpTo: Number.POSITIVE_INFINITY, parsed }, maxNames));
    return parsed;
  }

  #confirmed(path: string, digest: string, stamp: string | undefined, maxNames: number): Promise<Parsed> | undefined {
    const last = this.#entries.get(path);
    if (last?.digest !== digest || maxNames > last.holdsUpTo) return undefined;
    last.stamp = stamp;
    return last.parsed;
  }

  retain(isWanted: (path: string) => boolean): void {
    for (const path of this.#entries.keys()) if (!isWanted(path)) this.#entries.delete(path);
  }
}

function watched(entry: Entry, maxNames: number): Entry {
  entry.parsed.catch((error: unknown) => {
    if (errorType(error) === "too_large") entry.holdsUpTo = maxNames;
  });
  return entry;
}
