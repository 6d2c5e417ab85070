import { FaultLog, type Logger } from "../../support/log.js";
import type { Reader } from "../pass.js";
import type { Filesystems } from "../readings.js";
import type { MountProber } from "./mount-prober.js";
import type { MountTarget } from "./mounts.js";

/** Giving up on a mount this much before the scrape's deadline leaves time to serve the healthy ones. */
const MARGIN_MS = 50;

const CAUSES: Readonly<Record<string, string>> = {
  timeout: "it did not answer in time",
  not_visible: "the host's mount is not in this process's mount namespace; check --path.rootfs and mount propagation",
  probe_failed: "running stat -f through /bin/sh gave no size",
};

export function filesystemsReader(
  mounts: Reader<MountTarget[]>,
  prober: MountProber,
  log: Logger,
): Reader<Filesystems> {
  const faults = new FaultLog(log, "mount");
  return async (pass) => {
    const targets = (await pass.read(mounts)) ?? [];
    const answers = await prober.measure(targets, pass.deadline - MARGIN_MS);
    const reading: Filesystems = { measured: [], unavailable: [] };
    targets.forEach(({ mount }, index) => {
      const answer = answers[index] ?? "timeout";
      if (typeof answer === "string") {
        reading.unavailable.push({ mount, errorType: answer });
        faults.failed(mount.mountPoint, answer, CAUSES[answer] ?? "statfs failed");
      } else {
        reading.measured.push({ mount, space: answer });
        faults.succeeded(mount.mountPoint);
      }
    });
    faults.retain((mountPoint) => reading.unavailable.some(({ mount }) => mount.mountPoint === mountPoint));
    return reading;
  };
}
