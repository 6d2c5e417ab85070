import type { processes } from "systeminformation/processes";
import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import type { Processes, ProcessState } from "./reading.js";

/** The rest are asleep: systeminformation calls an idle process (I) unknown, and FreeBSD's idle thread (W) paging. */
const STATES: Readonly<Record<string, ProcessState>> = {
  running: "running",
  stopped: "stopped",
  zombie: "defunct",
  dead: "defunct",
  blocked: "blocked",
};

export function processesOn({ os, commands }: PortableHost): Reader<Processes> {
  return os === "windows" ? processCountReader(commands) : processStatesReader(commands);
}

function processStatesReader(commands: Commands): Reader<Processes> {
  return async () => {
    const list = await listProcesses(commands, "ps");
    const byState = { running: 0, sleeping: 0, stopped: 0, defunct: 0, blocked: 0 };
    for (const { state } of list) byState[STATES[state] ?? "sleeping"]++;
    return { byState, total: list.length };
  };
}

/** On Windows only threads have states. */
function processCountReader(commands: Commands): Reader<Processes> {
  return async () => ({ total: (await listProcesses(commands, "PowerShell")).length });
}

async function listProcesses(
  commands: Commands,
  source: string,
): Promise<Awaited<ReturnType<typeof processes>>["list"]> {
  const { list } = await commands.watch(async () => (await import("systeminformation/processes")).processes());
  // Where ps fails, a second try lists only this terminal's processes, and without their CPU time.
  if (list.every(({ cpuTime }) => cpuTime === null)) throw noData(source);
  return list;
}
