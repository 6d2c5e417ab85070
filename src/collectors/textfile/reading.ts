import type { SampleList } from "../../metrics/model.js";

export interface Textfiles {
  readonly files: readonly { path: string; served: boolean; modifiedSeconds: number | undefined }[];
  /** What the files that are served hold. */
  readonly families: readonly SampleList[];
  /** Why a folder could not be listed, if one could not. */
  readonly folderError?: unknown;
}
