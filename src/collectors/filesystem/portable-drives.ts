import { noData } from "../../host/commands.js";
import { HelperProcess } from "../../host/helper-process.js";
import { MARGIN_MS } from "../../host/off-loop.js";
import type { Reader } from "../../host/pass.js";
import type { PortableHost } from "../../host/portable.js";
import { powerShellOf } from "../../host/portable-powershell.js";
import { errorType } from "../../support/errors.js";
import { FaultLog } from "../../support/log.js";
import { within } from "../../support/time.js";
import { filesystemsOf, isWanted, surveyMounts } from "./answers.js";
import { type DriveFacts, describeDrives } from "./portable-drive-facts.js";
import { type AskInChild, type Counts, SizeProber } from "./portable-prober.js";
import type { Filesystems, MountOptions, Space } from "./reading.js";
import type { BlockCounts } from "./space.js";

const LETTERS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"].map((letter) => `${letter}:`);
/** Any letter may be a dead network drive, so looking for new drives takes a child. */
const SEARCH_MS = 60_000;
const DESCRIBE_MS = 10 * 60_000;

interface Drive {
  counts: Counts;
  /** `blocks` tells one medium from the next. */
  described?: { facts: DriveFacts; blocks: number; at: number };
}

/** The drives of Windows that have a letter. Sizes come from statfs, and only types from PowerShell. */
export function drivesReader(host: PortableHost, { filters, mountTimeoutMs, log }: MountOptions): Reader<Filesystems> {
  const faults = new FaultLog(log, "mount");
  const helper = new HelperProcess();
  host.own({ close: () => helper.end() });
  const prober = new SizeProber(askHelper(helper), mountTimeoutMs);
  const drives = new Map<string, Drive>();
  let searchedAt = Number.NEGATIVE_INFINITY;
  let describing = false;

  const isFixed = (letter: string): boolean =>
    letter === process.env.SystemDrive || drives.get(letter)?.described?.facts.kind === "fixed";

  /** Gives the drives that have answered, or used up their time. */
  async function measure(now: number, deadline: number): Promise<[string, Drive][]> {
    const search = now - searchedAt >= SEARCH_MS;
    const letters = LETTERS.filter((letter) => (search || drives.has(letter)) && filters.mountPoints.accepts(letter));
    const targets = letters.map((letter) => ({ path: `${letter}\\`, local: isFixed(letter) }));
    const answers = await prober.measure(targets, deadline);
    const isComplete = answers.size === targets.length && ![...answers.values()].includes("helper_failed");
    if (search && isComplete) searchedAt = now;

    const found: [string, Drive][] = [];
    for (const letter of letters) {
      const counts = answers.get(`${letter}\\`);
      if (!counts) continue;
      const drive = { ...drives.get(letter), counts };
      if (isGone(drive)) drives.delete(letter);
      else {
        drives.set(letter, drive);
        found.push([letter, drive]);
      }
    }
    if (found.length === 0 && !isComplete) throw noData("statfs in a child process");
    return found;
  }

  async function describe(found: [string, Drive][], now: number): Promise<void> {
    const stale = found.filter(([, drive]) => isStale(drive, now));
    if (stale.length === 0 || describing) return;
    describing = true;
    const letters = stale.map(([letter]) => letter);
    const told = await describeDrives(powerShellOf(host), letters).catch(() => undefined);
    describing = false;
    for (const [letter, drive] of stale) {
      const facts = told?.get(letter);
      if (!facts) continue;
      drive.described = { facts, blocks: (drive.counts as BlockCounts).blocks, at: now };
      // A later scrape has replaced the drive if the answer was late.
      Object.assign(drives.get(letter) ?? {}, { described: drive.described });
    }
  }

  return async (pass) => {
    const [now, deadline] = [performance.now(), pass.deadline - MARGIN_MS];
    const found = await measure(now, deadline);
    await within(deadline - performance.now(), describe(found, now));

    // Where all drives are fixed, the helper is only for the search, and not worth its memory in between.
    if (!helper.isBusy && found.every(([letter]) => isFixed(letter))) helper.end();

    const answered = found.map(([letter, { counts, described }]) => {
      const { type = isDisc(counts) ? "cdfs" : "", readOnly } = described?.facts ?? {};
      const exact = described?.at === now ? described.facts : undefined;
      return {
        mount: { device: letter, mountPoint: letter, type, readOnly },
        answer: typeof counts === "string" ? counts : spaceOfDrive(counts, exact),
      };
    });
    surveyMounts(filters, () => answered.map(({ mount }) => mount));
    const wanted = answered.filter(({ mount }) => isWanted(filters, mount));
    return filesystemsOf(wanted, faults, () => "it gave no size");
  };
}

function askHelper(helper: HelperProcess): AskInChild {
  return (paths) => {
    const answers = paths.map((path) => helper.call<BlockCounts>("statfs", path).catch(errorType));
    // Once it has answered a later call, it has started, and has put each question to Windows.
    const asked = helper.call("access", process.execPath).catch(() => {});
    return answers.map((counts) => asked.then(() => ({ counts })));
  };
}

/** An empty card reader or disc drive fails too, and is no fault. */
function isGone({ counts, described }: Drive): boolean {
  if (typeof counts !== "string" || counts === "timeout") return false;
  return counts === "ENOENT" || (described?.facts.kind ?? "removable") === "removable";
}

function isStale({ counts, described }: Drive, now: number): boolean {
  if (typeof counts === "string") return false;
  return described?.blocks !== counts.blocks || now - described.at >= DESCRIBE_MS || isCapped(counts);
}

/** Without PowerShell, a disc is known by its sectors and by being full. */
const isDisc = (counts: Counts): boolean => typeof counts !== "string" && counts.bsize === 2048 && counts.bfree === 0;

/** Until 2026 Node counted clusters in 32 bits, which a Samba share passes at 4 TiB and ReFS at 16. */
const isCapped = ({ blocks }: BlockCounts): boolean => blocks === 2 ** 32 - 1;

function spaceOfDrive(counts: BlockCounts, exact: DriveFacts | undefined): Space {
  const { totalBytes = Number.NaN, freeBytes = Number.NaN } = isCapped(counts)
    ? (exact ?? {})
    : { totalBytes: counts.blocks * counts.bsize, freeBytes: Math.min(counts.bavail, counts.blocks) * counts.bsize };
  return { totalBytes, usedBytes: totalBytes - freeBytes, freeBytes };
}
