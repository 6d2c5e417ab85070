// https://docs.kernel.org/admin-guide/sysctl/kernel.html#hung-task-detect-count
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { single } from "../metrics/node.js";

/** Since Linux 6.13, with CONFIG_DETECT_HUNG_TASK. */
const detected = source({
  linux({ files }) {
    const path = files.proc("sys/kernel/hung_task_detect_count");
    return () => files.integer(path);
  },
});

export const kernelHung = collector({
  name: "kernel_hung",
  description: "Tasks that the kernel has found hung.",
  needs: "a reading",
  node: [single(detected)("node_kernel_hung_tasks_total", "Tasks found hung since boot.", (tasks) => tasks)],
});
