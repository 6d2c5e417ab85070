import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { each, over } from "../../metrics/node.js";
import type { Namespace } from "./linux.js";

const readers = () => import("./linux.js");

const controllers = sysfsSource("class/nvme", async ({ files }, folder) =>
  (await readers()).controllersReader(files, folder),
);
/** A source of its own, so that no command goes to the drives when its metric is excluded. */
const usage = sysfsSource("class/nvme", async (host, folder) =>
  (await readers()).usageReader(host.files, folder, controllers.linux(host)),
);
const subsystems = sysfsSource("class/nvme-subsystem", async ({ files }, folder) =>
  (await readers()).subsystemsReader(files, folder),
);

const NAMESPACE = ["device", "nsid"] as const;

function perNamespace(name: string, help: string, value: (namespace: Namespace) => number | undefined): Entry {
  return over(controllers, NAMESPACE)(`node_nvme_namespace_${name}`, help, (all, point) => {
    for (const { name, namespaces } of all) for (const one of namespaces) point(value(one), name, one.id);
  });
}

export function controllerMetrics(): Entry[] {
  const identity: string[] = ["device", "state", "firmware_revision", "model", "serial", "cntlid"];
  return [
    over(controllers, identity)("node_nvme_info", "1 for each controller.", (all, point) => {
      for (const { name, state, identity } of all) point(1, name, state, ...identity);
    }),
    over(controllers, [...NAMESPACE, "ana_state"])(
      "node_nvme_namespace_info",
      "1 for each namespace.",
      (all, point) => {
        for (const { name, namespaces } of all) for (const { id, anaState } of namespaces) point(1, name, id, anaState);
      },
    ),
    perNamespace("size_bytes", "Size of a namespace.", (namespace) => namespace.sizeBytes),
    perNamespace(
      "capacity_bytes",
      "The same as its size, which is all that the kernel tells.",
      (namespace) => namespace.sizeBytes,
    ),
    perNamespace("logical_block_size_bytes", "Size of a namespace's blocks.", (namespace) => namespace.blockBytes),
    over(usage, NAMESPACE)("node_nvme_namespace_used_bytes", "Space that the drive has allocated.", (all, point) => {
      for (const { bytes, controller, id } of all) point(bytes, controller, id);
    }),
  ];
}

const STATES = ["live", "connecting", "resetting", "dead", "unknown"];
/** A controller that is coming or going is in none of the above. */
const PASSING = ["new", "deleting", "deleting (no IO)"];

export function subsystemMetrics(): Entry[] {
  const identity: string[] = ["subsystem", "nqn", "model", "serial", "iopolicy"];
  const perSubsystem = each(subsystems, "subsystem", ({ name }) => name);
  return [
    over(subsystems, identity)("node_nvmesubsystem_info", "1 for each subsystem.", (all, point) => {
      for (const { name, identity } of all) point(1, name, ...identity);
    }),
    over(subsystems, ["subsystem", "device"])(
      "node_nvmesubsystem_namespace_info",
      "1 for each block device of a subsystem.",
      (all, point) => {
        for (const { name, devices } of all) for (const device of devices) point(1, name, device);
      },
    ),
    perSubsystem("node_nvmesubsystem_paths", "Controllers that lead to a subsystem.", ({ paths }) => paths.length),
    perSubsystem("node_nvmesubsystem_paths_live", "Those of its controllers that are live.", ({ paths }) =>
      paths.every(({ state }) => state) ? paths.filter(({ state }) => state === "live").length : undefined,
    ),
    over(subsystems, ["subsystem", "controller", "transport", "state"])(
      "node_nvmesubsystem_path_state",
      "1 for the state that a controller is in, else 0.",
      (all, point) => {
        for (const { name, paths } of all) {
          for (const { controller, transport, state } of paths) {
            if (!state) continue;
            const present = STATES.includes(state) || PASSING.includes(state) ? state : "unknown";
            for (const one of STATES) point(Number(one === present), name, controller, transport, one);
          }
        }
      },
    ),
  ];
}
