import type { Textfiles } from "../collectors/textfile/otel.js";
import type { Reader } from "../host/pass.js";
import type { Logger } from "../support/log.js";

/** Reads the `*.prom` files of some folders. `isTaken` tells the metric names that the rest of the page has. */
export function textfilesReader(
  folders: readonly string[],
  isTaken: (name: string) => boolean,
  log: Logger,
): Reader<Textfiles> {
  if (folders.length === 0) return async () => ({ files: [], families: [] });
  // Now, not at the first scrape, which may find no free descriptor: Node never tries a failed import again.
  const loaded = import("../collectors/textfile/gather.js").then(({ gatherTextfiles }) =>
    gatherTextfiles(folders, isTaken, log),
  );
  loaded.catch(() => {});
  return async (pass) => (await loaded)(pass);
}
