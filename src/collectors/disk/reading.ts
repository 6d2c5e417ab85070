export interface Disk {
  /** Undefined where the platform only has the sum over all disks. */
  name?: string;
  readBytes?: number;
  writtenBytes?: number;
  reads?: number;
  writes?: number;
  mergedReads?: number;
  mergedWrites?: number;
  readSeconds?: number;
  writeSeconds?: number;
  busySeconds?: number;
  weightedBusySeconds?: number;
  pending?: number;
  linux?: {
    major: number;
    minor: number;
    discards: number;
    mergedDiscards: number;
    discardedSectors: number;
    discardSeconds: number;
    flushes: number;
    flushSeconds: number;
  };
}

export interface DiskIdentity {
  name: string;
  major: number;
  minor: number;
  rotational: number | undefined;
  /** udev's properties, such as `ID_MODEL`. */
  properties: ReadonlyMap<string, string>;
}
