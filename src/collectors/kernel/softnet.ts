// The kernel documents this file only in softnet_seq_show(), in net/core/net-procfs.c.

import { Scanner } from "../../host/scanner.js";
import type { Softnet } from "./reading.js";

/** Columns that the kernel no longer uses, and prints as 0. */
const RETIRED_COLUMNS = 5;

/** `net/softnet_stat`: a line of hexadecimal counts for each online CPU. */
export function parseSoftnet(bytes: Buffer): Softnet[] | undefined {
  const line = new Scanner(bytes);
  const cpus = new Map<number, Softnet>();
  for (let position = 0; line.nextLine(); position++) {
    const [processed, dropped, squeezed] = [line.hex(), line.hex(), line.hex()];
    line.skip(RETIRED_COLUMNS);
    const [collisions, steered, flowLimited, backlog] = [line.hex(), line.hex(), line.hex(), line.hex()];
    // Before Linux 5.10 a line does not name its CPU.
    const cpu = line.atLineEnd() ? position : line.hex();
    if (Number.isNaN(cpu + collisions)) continue;
    cpus.set(cpu, { cpu, processed, dropped, squeezed, collisions, steered, flowLimited, backlog });
  }
  return cpus.size > 0 || bytes.length === 0 ? [...cpus.values()] : undefined;
}
