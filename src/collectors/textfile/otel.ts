import type { Reader } from "../../host/pass.js";
import { type Area, gauge } from "../../metrics/entry.js";
import type { SampleList } from "../../metrics/model.js";

export interface Textfiles {
  readonly files: readonly { path: string; served: boolean; modifiedSeconds: number | undefined }[];
  /** What the files that are served hold. */
  readonly families: readonly SampleList[];
  /** Why a folder could not be listed, if one could not. */
  readonly folderError?: unknown;
}

export function textfile(reader: Reader<Textfiles>): Area {
  const shared = { extension: true, health: true, verbatim: true, from: () => reader, attributes: ["file"] } as const;
  return {
    collector: "textfile",
    entries: [
      gauge(
        "system_exporter_textfile_success",
        { ...shared, unit: "{file}", help: "1 if the file's metrics are on the page, 0 if it was skipped." },
        ({ files }, point) => {
          for (const { path, served } of files) point(Number(served), path);
        },
      ),
      gauge(
        "system_exporter_textfile_mtime_seconds",
        { ...shared, unit: "s", help: "When the file was last written, in Unix time." },
        ({ files }, point) => {
          for (const { path, modifiedSeconds } of files) point(modifiedSeconds, path);
        },
      ),
    ],
  };
}
