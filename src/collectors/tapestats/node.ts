import type { Filter } from "../../filter/filter.js";
import { sysfsSource } from "../../host/things.js";
import type { Entry } from "../../metrics/entry.js";
import { type FigureTable, tabled } from "../../metrics/figure-table.js";

const seconds = (nanoseconds: number): number => nanoseconds / 1e9;

const FILES: FigureTable = {
  in_flight: ["io_now", "Commands that are under way."],
  io_ns: ["io_time_seconds_total", "Time spent on all commands, rewinding and the like too.", seconds],
  other_cnt: ["io_others_total", "Commands other than reads and writes."],
  read_byte_cnt: ["read_bytes_total", "Data read."],
  read_cnt: ["reads_completed_total", "Reads."],
  read_ns: ["read_time_seconds_total", "Time spent on reads.", seconds],
  write_byte_cnt: ["written_bytes_total", "Data written."],
  write_cnt: ["writes_completed_total", "Writes."],
  write_ns: ["write_time_seconds_total", "Time spent on writes.", seconds],
  resid_cnt: ["residual_total", "Reads and writes that moved less than was asked for."],
};

export function metrics(filter: Filter): Entry[] {
  const from = sysfsSource("class/scsi_tape", async ({ files }, folder) =>
    (await import("./linux.js")).drivesReader(files, folder, filter, Object.keys(FILES)),
  );
  return tabled(from, (drives) => drives, "node_tape_", ["device"], FILES);
}
