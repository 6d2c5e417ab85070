import { type Commands, noData } from "../../host/commands.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { type PowerShell, powerShellOf } from "../../host/portable-powershell.js";
import type { Processes, ProcessState } from "./reading.js";

type States = Readonly<Record<string, ProcessState>>;

/** By the first letter of the state, as each system's ps(1) has them. The rest are asleep. */
const COMMON: States = { R: "running", D: "blocked", T: "stopped", Z: "defunct" };
const STATES: Readonly<Record<string, States>> = {
  darwin: { ...COMMON, U: "blocked", H: "stopped" },
  freebsd: { ...COMMON, L: "blocked" },
  netbsd: { ...COMMON, O: "running", U: "stopped" },
  linux: { ...COMMON, t: "stopped", X: "defunct" },
};

/** A later letter marks the kernel's own processes. */
const KERNEL: Readonly<Record<string, RegExp>> = { freebsd: /.L/, netbsd: /.K/, openbsd: /.K/ };

export function processesOn(host: PortableHost): Reader<Processes> {
  return host.os === "windows" ? processCountReader(powerShellOf(host)) : processStatesReader(host.commands, host.os);
}

function processStatesReader(commands: Commands, os: string): Reader<Processes> {
  return async () => {
    const processes = parsePs(await commands.run("ps", "-A", "-o", "state=", "-o", "ucomm="), os);
    if (processes.total === 0) throw noData("ps");
    return processes;
  };
}

export function parsePs(text: string, os: string): Processes {
  const byState = { running: 0, sleeping: 0, stopped: 0, defunct: 0, blocked: 0 };
  let total = 0;
  for (const [, letters = "", name = ""] of text.matchAll(/^ *([A-Zt?]\S*) *(.*?) *$/gm)) {
    const state = (STATES[os] ?? COMMON)[letters.charAt(0)] ?? "sleeping";
    // The kernel's daemons rest in a sleep that no signal ends, and its idle process is always ready to run.
    const isResting = KERNEL[os]?.test(letters) && (letters.startsWith("D") || name === "idle");
    byState[isResting ? "sleeping" : state]++;
    total++;
  }
  return { byState, total };
}

/** On Windows only threads have states. */
function processCountReader(powerShell: PowerShell): Reader<Processes> {
  return async () => {
    const [{ Count: total } = {}] = await powerShell.query("Get-Process | Measure-Object | Select-Object Count");
    if (typeof total !== "number") throw noData("Get-Process");
    return { total };
  };
}
