import { type Commands, noData } from "../../host/commands.js";
import { pathAndParents } from "../../host/mountinfo.js";
import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import { errorType } from "../../support/errors.js";
import { FaultLog } from "../../support/log.js";
import { LATE, within } from "../../support/time.js";
import { filesystemsOf, isWanted } from "./answers.js";
import { type ListedMount, parseMounts } from "./portable-mounts.js";
import type { Filesystems, Mount, MountOptions, Space } from "./reading.js";

const LOCAL = "local";

/** Sizes by mount point, or the kind of error that df gave instead. */
type Answer = ReadonlyMap<string, Space> | string;

/**
 * Asks df about the local mounts together, and about each other mount alone, so that a dead one hides no other.
 * A df that misses the timeout is left running. No scrape waits for its mounts again until one has answered.
 *
 * systeminformation's fsSize is not used: it hangs as a whole on one dead mount, even an excluded one, drops a
 * filesystem that has overdrawn its reserve, and passes df an option that OpenBSD's does not have.
 */
export function dfReader(
  commands: Commands,
  { filters, mountTimeoutMs, log }: MountOptions,
  { reserves }: { reserves: boolean },
): Reader<Filesystems> {
  const faults = new FaultLog(log, "mount");
  const running = new Map<string, Promise<Answer>>();
  const dead = new Set<string>();

  async function ask(group: string, paths: string[]): Promise<Answer> {
    const answer = await commands.run("df", "-kP", ...paths).then((text) => parseDf(text, reserves), errorType);
    running.delete(group);
    if (answer !== "timeout") dead.delete(group);
    return answer;
  }

  async function measure(group: string, paths: string[], deadline: number): Promise<Answer> {
    const asked = running.get(group) ?? ask(group, paths);
    running.set(group, asked);
    if (dead.has(group)) return "timeout";
    const left = deadline - performance.now();
    const answer = await within(Math.min(mountTimeoutMs, left), asked);
    if (answer !== LATE) return answer;
    if (left >= mountTimeoutMs) dead.add(group);
    return "timeout";
  }

  return async (pass) => {
    const listed = parseMounts(await commands.run("mount"));
    if (listed.length === 0) throw noData("mount");
    const mounts = listed.map(({ mount }) => mount).filter((mount) => isWanted(filters, mount));
    const groupOf = grouping(listed);

    const groups = new Map<string, string[]>();
    for (const { mountPoint } of mounts) {
      const group = groupOf(mountPoint);
      if (!groups.get(group)?.push(mountPoint)) groups.set(group, [mountPoint]);
    }
    for (const group of dead) if (!groups.has(group)) dead.delete(group);
    const answers = new Map([...groups].map(([key, paths]) => [key, measure(key, paths, pass.deadline - MARGIN_MS)]));

    const answered: { mount: Mount; answer: Space | string }[] = [];
    for (const mount of mounts) {
      const ofGroup = await answers.get(groupOf(mount.mountPoint));
      const answer = (typeof ofGroup === "string" ? ofGroup : ofGroup?.get(mount.mountPoint)) ?? "probe_failed";
      answered.push({ mount, answer });
    }
    return filesystemsOf(answered, faults, () => "df gave no size");
  };
}

/** A local mount beneath another kind is reached through it, and hangs with it. */
function grouping(listed: readonly ListedMount[]): (mountPoint: string) => string {
  const remote = new Set(listed.filter(({ local }) => !local).map(({ mount }) => mount.mountPoint));
  return (mountPoint) => (["/", ...pathAndParents(mountPoint)].some((path) => remote.has(path)) ? mountPoint : LOCAL);
}

const ROW = /\s(\d+) +(\d+) +(-?\d+) +(?:-?\d+%|-) +(\/.*)$/gm;

/** Without `reserves`, all that is not free is used: an APFS volume shares its container's space with others. */
function parseDf(text: string, reserves: boolean): Map<string, Space> {
  const spaces = new Map<string, Space>();
  for (const [, blocks, used, available, mountPoint = ""] of text.matchAll(ROW)) {
    const totalBytes = Number(blocks) * 1024;
    const usedBytes = Math.min(Number(used) * 1024, totalBytes);
    // What is available is negative once root has dipped into the reserve.
    const freeBytes = Math.max(0, Math.min(Number(available) * 1024, totalBytes - usedBytes));
    spaces.set(
      mountPoint,
      reserves
        ? { totalBytes, usedBytes, freeBytes, reservedBytes: totalBytes - usedBytes - freeBytes }
        : { totalBytes, usedBytes: totalBytes - freeBytes, freeBytes },
    );
  }
  return spaces;
}
