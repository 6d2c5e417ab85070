import type { Filter } from "../../filter/filter.js";
import type { Logger } from "../../support/log.js";

export interface Mount {
  device: string;
  mountPoint: string;
  type: string;
  readOnly?: boolean;
  linux?: { major: number; minor: number };
}

/** `usedBytes`, `freeBytes` and `reservedBytes` sum to `totalBytes`. */
export interface Space {
  totalBytes: number;
  usedBytes: number;
  freeBytes: number;
  reservedBytes?: number;
  totalInodes?: number;
  freeInodes?: number;
}

export interface Filesystems {
  measured: { mount: Mount; space: Space }[];
  unavailable: { mount: Mount; errorType: string }[];
}

export interface FileLocks {
  device: string | undefined;
  mechanism: string;
  mode: string | undefined;
  type: "read" | "write";
  count: number;
}

export type MountFilters = Readonly<Record<"mountPoints" | "filesystemTypes" | "filesystemDevices", Filter>>;

/** What the readers of mounts are told, on every platform. */
export interface MountOptions {
  readonly filters: MountFilters;
  readonly mountTimeoutMs: number;
  readonly log: Logger;
}
