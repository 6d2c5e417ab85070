import type { Reader } from "../../host/pass.js";
import { errorMessage, errorType } from "../../support/errors.js";
import { FaultLog, type Logger } from "../../support/log.js";
import { savedText, textOf } from "../../support/text.js";
import { readTextfile } from "./file.js";
import { bytesOf, type Listing, textfileLister } from "./folders.js";
import { Merger } from "./merge.js";
import { type FileFamily, parseTextfile } from "./parse.js";
import { Patience } from "./patience.js";
import type { Textfiles } from "./reading.js";

/** A file with any fault is skipped whole. Each is read on every scrape, but parsed only when its bytes change. */
export function gatherTextfiles(
  folders: readonly string[],
  isTaken: (name: string) => boolean,
  log: Logger,
): Reader<Textfiles> {
  const patience = new Patience();
  const listers = folders.map((folder) => textfileLister(folder, patience));
  const faults = new FaultLog(log, "textfile");
  const parsed = new Map<string, { bytes: Buffer; families: Promise<FileFamily[]> }>();

  function familiesOf(path: string, bytes: Buffer): Promise<FileFamily[]> {
    const last = parsed.get(path);
    if (last?.bytes.equals(bytes)) return last.families;
    const families = parseTextfile(savedText(bytes), path);
    parsed.set(path, { bytes, families });
    return families;
  }

  return async ({ deadline }) => {
    patience.begin(deadline);
    const listings: Listing[] = [];
    for (const list of listers) listings.push(await list());
    const rawPaths = new Map(listings.flatMap(({ paths }) => paths.map((raw) => [textOf(raw), raw] as const)));

    const merger = new Merger(isTaken);
    const files: Textfiles["files"][number][] = [];
    for (const [path, raw] of rawPaths) {
      let modifiedSeconds: number | undefined;
      try {
        const bytes = await patience.run(path, (onDevice) =>
          readTextfile(bytesOf(raw), ({ dev, mtimeMs }) => {
            onDevice(dev);
            modifiedSeconds = Math.floor(mtimeMs / 1000);
          }),
        );
        if (!bytes) continue;
        merger.add(path, await familiesOf(path, bytes));
        faults.succeeded(path);
        files.push({ path, served: true, modifiedSeconds });
      } catch (error) {
        faults.failed(path, errorType(error), errorMessage(error));
        files.push({ path, served: false, modifiedSeconds });
      }
    }

    faults.retain((path) => rawPaths.has(path));
    for (const path of parsed.keys()) if (!rawPaths.has(path)) parsed.delete(path);
    return { files, families: merger.families(), folderError: listings.flatMap(({ errors }) => errors)[0] };
  };
}
