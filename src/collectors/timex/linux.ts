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
  trial_failed: "let the exporter start a child process",
};
/** A trial that could not be run, for lack of memory, say, is repeated after this long. */
const RETRY_MS = 300_000;

/** The call, once it is known that making it does not end this process. */
async function bind(): Promise<SystemCall> {
  const adjtimex = cLibrary().bind(ADJTIMEX);
  const status = fs.existsSync("/proc/self/status") ? fs.readFileSync("/proc/self/status", "latin1") : "";
  if (/^Seccomp:\s*2$/m.test(status) && (await isFatal(ADJTIMEX, TIMEX_BYTES)))
    throw new ClosedSource("EPERM", "a seccomp filter ends the process that calls adjtimex", ALLOW);
  return adjtimex;
}

export function clockReader(): Reader<ClockDiscipline> {
  // From the start, since the first scrape may find no free descriptor. A failure is left for the scrapes to report.
  let binding = bind();
  binding.catch(() => {});
  let triedAt = performance.now();
  let adjtimex: SystemCall | undefined;
  const timex = Buffer.alloc(TIMEX_BYTES);

  return async (pass) => {
    try {
      const bound = adjtimex ?? (await within(pass.deadline - MARGIN_MS - performance.now(), binding));
      if (bound === LATE) return undefined;
      adjtimex = bound;
      // The kernel sets what `modes` names, so nothing of the last answer may go back in.
      const state = adjtimex(timex.fill(0));
      return parseTimex(timex, state, cLibrary().longBytes);
    } catch (error) {
      if (error instanceof ClosedSource) throw error;
      const code = errorType(error);
      if (!adjtimex && code !== NO_SYSTEM_CALLS && performance.now() - triedAt > RETRY_MS) {
        [binding, triedAt] = [bind(), performance.now()];
        binding.catch(() => {});
      }
      // A sandbox with a kernel of its own, such as gVisor.
      if (code === "ENOSYS") return undefined;
      const remedy = REMEDIES[code];
      throw remedy ? new ClosedSource(code, errorMessage(error), remedy) : error;
    }
  };
}
