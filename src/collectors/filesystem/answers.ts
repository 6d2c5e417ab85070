/** What every platform does with its mounts, however it asks them for their sizes. */

import type { FaultLog } from "../../support/log.js";
import type { Filesystems, Mount, MountFilters, Space } from "./reading.js";

/** Before `isWanted`, with all of the host's mounts. */
export function surveyMounts(filters: MountFilters, mounts: () => readonly Mount[]): void {
  filters.mountPoints.survey(() => mounts().map(({ mountPoint }) => mountPoint));
  filters.filesystemTypes.survey(() => mounts().map(({ type }) => type));
}

export function isWanted(filters: MountFilters, { mountPoint, type, device }: Mount): boolean {
  // Each filter sees every mount, so that none is wrongly reported as matching nothing.
  return [
    filters.mountPoints.accepts(mountPoint),
    filters.filesystemTypes.accepts(type),
    filters.filesystemDevices.accepts(device),
  ].every(Boolean);
}

/** Parts the mounts that gave a size from those that gave a kind of error, and logs each change between the two. */
export function filesystemsOf(
  answers: readonly { mount: Mount; answer: Space | string }[],
  faults: FaultLog,
  causeOf: (errorType: string) => string,
): Filesystems {
  const reading: Filesystems = { measured: [], unavailable: [] };
  for (const { mount, answer } of answers) {
    if (typeof answer === "string") {
      reading.unavailable.push({ mount, errorType: answer });
      faults.failed(mount.mountPoint, answer, causeOf(answer));
    } else {
      reading.measured.push({ mount, space: answer });
      faults.succeeded(mount.mountPoint);
    }
  }
  faults.retain((mountPoint) => reading.unavailable.some(({ mount }) => mount.mountPoint === mountPoint));
  return reading;
}
