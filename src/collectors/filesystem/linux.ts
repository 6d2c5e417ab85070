import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { ReadError } from "../../support/errors.js";
import { FaultLog, type Logger } from "../../support/log.js";
import { filesystemsOf } from "./answers.js";
import type { MountTarget } from "./mounts.js";
import type { MountProber } from "./prober.js";
import type { Filesystems } from "./reading.js";

const CAUSES: Readonly<Record<string, string>> = {
  timeout: "it did not answer in time",
  not_visible: "the host's mount is not in this process's mount namespace; check --path.rootfs and mount propagation",
  shutdown: "the filesystem has shut itself down after an error; see the kernel's log",
  probe_failed: "running stat -f through /bin/sh gave no size",
};

export function filesystemsReader(
  mounts: Reader<MountTarget[]>,
  prober: MountProber,
  log: Logger,
): Reader<Filesystems> {
  const faults = new FaultLog(log, "mount");
  return async (pass, fail) => {
    const targets = (await pass.read(mounts)) ?? [];
    const answers = await prober.measure(targets, pass.deadline - MARGIN_MS);
    const answered = targets.flatMap(({ key, mount }) => {
      const answer = answers.get(key);
      return answer === undefined ? [] : [{ mount, answer }];
    });
    const unreached = targets.length - answered.length;
    if (unreached > 0)
      fail(new ReadError("timeout", `the scrape left no time to ask ${unreached} of ${targets.length} mounts`));
    return filesystemsOf(answered, faults, (errorType) => CAUSES[errorType] ?? "statfs failed");
  };
}
