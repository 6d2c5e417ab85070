// https://man7.org/linux/man-pages/man5/selinux_config.5.html
import { type HostFiles, isOutOfReach } from "../host/files.js";
import { seesHostRoot } from "../host/identity.js";
import type { Reader } from "../host/pass.js";
import { source } from "../host/source.js";
import { collector } from "../metrics/collector.js";
import { single } from "../metrics/node.js";
import { ClosedSource, errorType } from "../support/errors.js";
import { savedText } from "../support/text.js";

const MODES: Readonly<Record<string, number>> = { enforcing: 1, permissive: 0, disabled: -1 };

interface Selinux {
  enabled: boolean;
  currentMode?: number | undefined;
  configuredMode?: number | undefined;
}

function parseConfiguredMode(bytes: Buffer): number {
  const mode = /^[ \t]*SELINUX=(enforcing|permissive|disabled)\b/im.exec(savedText(bytes))?.[1];
  return MODES[mode?.toLowerCase() ?? ""] ?? Number.NaN;
}

function selinuxReader(files: HostFiles): Reader<Selinux> {
  const enforce = files.sys("fs/selinux/enforce");
  return async (pass, fail) => {
    if (!files.exists(enforce)) return { enabled: false };
    const denied = (error: unknown): undefined => {
      if (!isOutOfReach(error)) throw error;
      fail(new ClosedSource(errorType(error), "SELinux denies a look at its own mode", "run with the type spc_t"));
    };
    // Until a policy is loaded, every process has this label.
    const label = await files.readIfPresent(files.proc("self/attr/current"), String).catch(() => undefined);
    if (label === "kernel\0") return { enabled: false };
    // The kernel ends this one digit with no newline.
    const digit = await files.readIfPresent(enforce, String).catch(denied);
    const config = files.root("/etc/selinux/config");
    return {
      enabled: true,
      currentMode: Number(/^[01](?=\n?$)/.exec(digit ?? "")?.[0]),
      configuredMode: seesHostRoot(files)
        ? await files.offLoop(pass, config, (slow) => slow.readIfPresent(config, parseConfiguredMode)).catch(denied)
        : undefined,
    };
  };
}

const metric = single(source({ linux: ({ files }) => selinuxReader(files) }));

export const selinux = collector({
  name: "selinux",
  description: "Whether SELinux is on, and its mode.",
  node: [
    metric("node_selinux_enabled", "1 if SELinux is on, else 0.", ({ enabled }) => Number(enabled)),
    metric(
      "node_selinux_current_mode",
      "1 if SELinux enforces its policy, 0 if it only logs.",
      (one) => one.currentMode,
    ),
    metric(
      "node_selinux_config_mode",
      "The mode for the next boot: 1 enforcing, 0 permissive, -1 disabled.",
      (one) => one.configuredMode,
    ),
  ],
});
