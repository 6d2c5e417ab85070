import fs from "node:fs";
import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { cLibrary, isFatal, NO_SYSTEM_CALLS, type SystemCall } from "../../host/system-calls.js";
import { ClosedSource, errorMessage, errorType } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";
import { ADJTIMEX, type ClockDiscipline, parseTimex, TIMEX_BYTES } from "./adjtimex.js";

const ALLOW = "allow adjtimex and clock_adjtime, and leave out systemd's ProtectClock=yes; see docs/deploy.md";
const REMEDIES: Readonly<Record<string, string>> = {
  [NO_SYSTEM_CALLS]: "install with the optional dependencies",
  EPERM: ALLOW,
  EACCES: ALLOW,
  trial_failed: ALLOW,
};

/** The call, once it is known that making it does not end this process. */
async function bind(): Promise<SystemCall> {
  const adjtimex = cLibrary().bind(ADJTIMEX);
  const status = fs.existsSync("/proc/self/status") ? fs.readFileSync("/proc/self/status", "latin1") : "";
  if (/^Seccomp:\s*2$/m.test(status) && (await isFatal(ADJTIMEX, TIMEX_BYTES)))
    throw new ClosedSource("EPERM", "a seccomp filter ends the process that calls adjtimex", ALLOW);
  return adjtimex;
}

export function clockReader(): Reader<ClockDiscipline> {
  let binding: Promise<SystemCall> | undefined;
  let adjtimex: SystemCall | undefined;
  const timex = Buffer.alloc(TIMEX_BYTES);

  return async (pass) => {
    try {
      if (!adjtimex) {
        binding ??= bind();
        const bound = await within(pass.deadline - MARGIN_MS - performance.now(), binding);
        if (bound === LATE) return undefined;
        adjtimex = bound;
      }
      // The kernel sets what `modes` names, so nothing of the last answer may go back in.
      const state = adjtimex(timex.fill(0));
      return parseTimex(timex, state, cLibrary().longBytes);
    } catch (error) {
      const code = errorType(error);
      // Only a verdict is kept. A lack of memory or descriptors may pass.
      if (!(error instanceof ClosedSource)) binding = undefined;
      // A sandbox with a kernel of its own, such as gVisor.
      if (code === "ENOSYS") return undefined;
      const remedy = REMEDIES[code];
      throw remedy && !(error instanceof ClosedSource) ? new ClosedSource(code, errorMessage(error), remedy) : error;
    }
  };
}
