import { CONTENT_TYPES, type Format } from "../exposition/formats.js";
import { ConfigError } from "../support/errors.js";
import type { Logger } from "../support/log.js";

export interface ScrapeOptions {
  readonly format?: "prometheus" | "openmetrics" | undefined;
  /** Run only these collectors, as `collect[]` does. */
  readonly collect?: readonly string[] | undefined;
  /** Run all but these, as `exclude[]` does. */
  readonly exclude?: readonly string[] | undefined;
}

const KNOWN: readonly string[] = ["format", "collect", "exclude"] satisfies (keyof ScrapeOptions)[];

/** A wrong value is refused. An unknown option is only warned of, once, so that no working call starts to fail. */
export function scrapeOptionsReader(
  log: Logger,
): (options?: ScrapeOptions) => { format: Format; collect: string[]; exclude: string[] } {
  const warned = new Set<string>();
  return (options) => {
    const format = options?.format ?? "prometheus";
    if (typeof (options ?? {}) !== "object" || !Object.hasOwn(CONTENT_TYPES, format))
      throw new ConfigError('scrape: write { format: "prometheus" } or { format: "openmetrics" }');
    for (const option of Object.keys(options ?? {})) {
      if (KNOWN.includes(option) || warned.has(option)) continue;
      warned.add(option);
      log.warn({ option, known: KNOWN }, "unknown option of scrape");
    }
    return { format, collect: namesOf("collect", options?.collect), exclude: namesOf("exclude", options?.exclude) };
  };
}

function namesOf(option: string, given: unknown): string[] {
  const names: unknown[] = [given ?? []].flat();
  if (names.every((name) => typeof name === "string")) return names;
  throw new ConfigError(`scrape: write a list of collectors for ${option}, such as ["memory"]`);
}
