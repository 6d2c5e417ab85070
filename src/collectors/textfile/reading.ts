import type { Lines } from "../../metrics/model.js";
import type { Faults } from "./faults.js";

export interface Textfile {
  readonly path: string;
  readonly modifiedSeconds: number | undefined;
  /** None of it is on the page. */
  readonly isSkipped: boolean;
  readonly faults: Faults;
  /** The lines whose encoding is guessed, which are no fault. */
  readonly guesses?: Faults | undefined;
}

export interface Textfiles {
  readonly files: readonly Textfile[];
  /** What is served of them. */
  readonly families: readonly Lines[];
  /** One for each folder that could not be listed. */
  readonly folderErrors: readonly Error[];
}
