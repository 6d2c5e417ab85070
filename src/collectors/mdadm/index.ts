import { source } from "../../host/source.js";
import { mayBeClosed } from "../../host/things.js";
import { collector } from "../../metrics/collector.js";
import { upDownCounter } from "../../metrics/entry.js";
import { over, perDevice } from "../../metrics/node.js";
import { type Condition, type HardwareState, hardwareStatus } from "../hardware.js";
import type { RaidArray } from "./linux.js";

const arrays = source({
  linux: (host) =>
    mayBeClosed(
      host.ifPresent(host.files.proc("mdstat"), async () => (await import("./linux.js")).arraysReader(host.files)),
    ),
});

/** How many members each level can lose. For RAID 10 it depends on which, and only the kernel can tell. */
const SPARED: Readonly<Record<string, number>> = { raid0: 0, linear: 0, raid4: 1, raid5: 1, raid6: 2 };

function stateOf({
  activity,
  isBroken,
  level = "",
  requiredDisks,
  workingDisks,
}: RaidArray): HardwareState | undefined {
  if (activity === "inactive" || isBroken || workingDisks === 0) return "failed";
  if (requiredDisks === undefined || workingDisks === undefined) return undefined;
  const missing = requiredDisks - workingDisks;
  // Older kernels go on calling an array active that has lost its data.
  if (missing > (SPARED[level] ?? missing)) return "failed";
  return missing > 0 ? "degraded" : "ok";
}

function conditionsOf(array: RaidArray): Condition[] {
  if (array.isContainer) return [];
  const members = array.members.map(
    ({ name, isFaulty }): Condition => ({
      id: name,
      name,
      parent: array.name,
      type: "physical_disk",
      state: isFaulty ? "failed" : "ok",
    }),
  );
  return [{ id: array.name, name: array.name, type: "logical_disk", state: stateOf(array) }, ...members];
}

/** node_exporter's states, by mdstat's words. During a reshape, and when broken, an array is in none of them. */
const NODE_STATES = {
  active: "active",
  inactive: "inactive",
  recovery: "recovering",
  resync: "resync",
  check: "check",
};

const perArray = perDevice(arrays);
const perState = over(arrays, ["device", "state"]);

export const mdadm = collector({
  name: "mdadm",
  description: "Software RAID arrays and their members.",
  needs: "a reading",
  otel: [
    hardwareStatus(arrays, (all) => all.flatMap(conditionsOf)),
    upDownCounter(
      "hw.logical_disk.limit",
      {
        unit: "By",
        help: "Size of a running array.",
        from: arrays,
        attributes: ["hw.id", "hw.name", "hw.logical_disk.raid_level"],
      },
      (all, point) => {
        for (const { name, level, kibibytes = Number.NaN } of all)
          if (level) point(kibibytes * 1024, name, name, level.toUpperCase());
      },
    ),
  ],
  node: [
    perState("node_md_state", "1 for what the array is doing, else 0.", (all, point) => {
      for (const { name, activity, syncAction = activity } of all)
        for (const [word, state] of Object.entries(NODE_STATES)) point(Number(word === syncAction), name, state);
    }),
    perState("node_md_disks", "Members that work, have failed or are spare.", (all, point) => {
      for (const { name, workingDisks, members } of all) {
        point(workingDisks, name, "active");
        point(members.filter(({ isFaulty }) => isFaulty).length, name, "failed");
        point(members.filter(({ isSpare }) => isSpare).length, name, "spare");
      }
    }),
    perArray("node_md_disks_required", "Members of the array when it is whole.", (array) => array.requiredDisks),
    perArray("node_md_blocks", "Size of the array in KiB.", (array) => array.kibibytes),
    perArray("node_md_blocks_synced", "KiB that a sync has done; without one, all.", (array) => array.syncedKibibytes),
    perArray("node_md_raid_disks", "Slots of the array, as sysfs counts them.", (array) => array.slots),
    perArray("node_md_degraded", "Slots that lack a working member.", (array) => array.emptySlots),
  ],
});
