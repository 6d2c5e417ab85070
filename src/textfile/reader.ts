import type { Textfiles } from "../metrics/textfile.js";
import type { Reader } from "../platform/pass.js";
import { errorMessage, errorType } from "../support/errors.js";
import { FaultLog, type Logger } from "../support/log.js";
import { savedText } from "../support/text.js";
import { folderFinder, listTextfiles, readTextfile } from "./files.js";
import { Merger } from "./merge.js";
import { type FileFamily, parseTextfile } from "./parse.js";

/**
 * Reads the `*.prom` files of some folders, one at a time, so that a folder on a dead mount costs one thread.
 * A file with any fault is skipped whole. Each is read on every scrape, but parsed only when its bytes change.
 */
export function textfilesReader(
  folders: readonly string[],
  isTaken: (name: string) => boolean,
  log: Logger,
): Reader<Textfiles> {
  const finders = folders.map(folderFinder);
  const faults = new FaultLog(log, "textfile");
  const parsed = new Map<string, { bytes: Buffer; families: Promise<FileFamily[]> }>();

  function familiesOf(path: string, bytes: Buffer): Promise<FileFamily[]> {
    const last = parsed.get(path);
    if (last?.bytes.equals(bytes)) return last.families;
    const families = parseTextfile(savedText(bytes), `Read from ${path}.`);
    parsed.set(path, { bytes, families });
    return families;
  }

  return async () => {
    const paths = new Set<string>();
    let folderError: unknown;
    for (const find of finders) {
      for (const folder of await find()) {
        try {
          for (const path of await listTextfiles(folder)) paths.add(path);
        } catch (error) {
          folderError ??= error;
        }
      }
    }

    const merger = new Merger(isTaken);
    const files: Textfiles["files"][number][] = [];
    for (const path of paths) {
      let modifiedSeconds: number | undefined;
      try {
        const file = await readTextfile(path);
        modifiedSeconds = file.modifiedSeconds;
        merger.add(await familiesOf(path, file.bytes));
        faults.succeeded(path);
        files.push({ path, served: true, modifiedSeconds });
      } catch (error) {
        faults.failed(path, errorType(error), errorMessage(error));
        files.push({ path, served: false, modifiedSeconds });
      }
    }

    faults.retain((path) => paths.has(path));
    for (const path of parsed.keys()) if (!paths.has(path)) parsed.delete(path);
    return { files, families: merger.families(), folderError };
  };
}
