import type { HostFiles } from "../../host/files.js";
import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { ReadError } from "../../support/errors.js";
import { FaultLog, type Logger } from "../../support/log.js";
import { filesystemsOf } from "./answers.js";
import { type Mounts, stillMounted } from "./mounts.js";
import type { MountProber } from "./prober.js";
import type { Filesystems } from "./reading.js";

const CAUSES: Readonly<Record<string, string>> = {
  timeout: "it did not answer in time",
  not_visible:
    "no path leads to the host's mount in this process's mount namespace; check --path.rootfs and mount propagation",
  shutdown: "the filesystem has shut itself down after an error; see the kernel's log",
  probe_failed: "running stat -f through /bin/sh gave no size",
};

export function filesystemsReader(
  files: HostFiles,
  mounts: Reader<Mounts>,
  prober: MountProber,
  log: Logger,
): Reader<Filesystems> {
  const faults = new FaultLog(log, "mount");
  return async (pass, fail) => {
    const asked = await pass.read(mounts);
    if (!asked) return undefined;
    const answers = await prober.measure(asked.targets, pass.deadline - MARGIN_MS);
    const targets = await stillMounted(files, asked, async () => mounts(pass, fail));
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
