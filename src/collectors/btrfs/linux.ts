// https://btrfs.readthedocs.io/en/latest/ch-sysfs.html
import { parseFigureRows } from "../../host/figure-rows.js";
import type { HostFiles } from "../../host/files.js";
import type { SlowFiles } from "../../host/off-loop.js";
import type { Fail, Pass, Reader } from "../../host/pass.js";
import { ownMounts } from "../../host/remote-paths.js";
import { NO_SYSTEM_CALLS } from "../../host/system-calls.js";
import { type Figures, namesIn, readFigures, readTexts, slowThings } from "../../host/things.js";
import { ClosedSource, errorMessage, errorType } from "../../support/errors.js";
import { askForDevices, type BtrfsDevice, type Members } from "./devices.js";

export interface BtrfsFilesystem {
  readonly uuid: string;
  readonly label: string | undefined;
  readonly own: Figures;
  readonly blockGroups: readonly Figures[];
  readonly profiles: readonly Figures[];
  readonly devices: readonly BtrfsDevice[];
}

const UUID = /^[\da-f-]{36}$/;
const SECTOR_BYTES = 512;
const COPIES = { single: 1, raid0: 1, dup: 2, raid1: 2, raid10: 2, raid1c3: 3, raid1c4: 4 };
const PARITIES = { raid5: 1, raid6: 2 };

/** Bytes on the devices for each byte stored, by profile. Parity is taken to be spread over all devices. */
const ratiosWith = (devices: number): Record<string, number> => ({
  ...COPIES,
  ...Object.fromEntries(
    Object.entries(PARITIES).map(([name, parity]) => [
      name,
      devices > parity ? devices / (devices - parity) : Number.NaN,
    ]),
  ),
});

/** A profile's figures are added up under a lock that a writer may hold. */
async function readFilesystem(files: HostFiles, slow: SlowFiles, path: string, uuid: string): Promise<BtrfsFilesystem> {
  const names = (await namesIn(files, `${path}/devices`, /./)) ?? [];
  const sizes = await readFigures(
    slow,
    `${path}/devices`,
    names.map((name) => `${name}/size`),
  );
  const devices = names.map((name) => ({ name, sizeBytes: Number(sizes.get(`${name}/size`)) * SECTOR_BYTES }));

  const values = new Map<string, number | undefined>(await readFigures(slow, path, ["allocation/global_rsv_size"]));
  // Since Linux 6.0.
  const commits = await slow.readIfPresent(`${path}/commit_stats`, (bytes) => parseFigureRows(bytes) ?? []);
  for (const [name, [value]] of commits ?? []) values.set(name, value);

  const ratios = ratiosWith(devices.length);
  const [blockGroups, profiles]: [Figures[], Figures[]] = [[], []];
  for (const type of ["data", "metadata", "system", "mixed"]) {
    const folder = `${path}/allocation/${type}`;
    const used = await namesIn(files, folder, { test: (name) => Object.hasOwn(ratios, name) });
    if (!used) continue;
    blockGroups.push({ labels: [uuid, type], values: await readFigures(slow, folder, ["bytes_reserved"]) });
    for (const profile of used) {
      const space = await readFigures(slow, `${folder}/${profile}`, ["used_bytes", "total_bytes"]);
      profiles.push({ labels: [uuid, type, profile], values: space.set("ratio", ratios[profile] as number) });
    }
  }
  const [label] = await readTexts(slow, path, ["label"]);
  return { uuid, label, own: { labels: [uuid], values }, blockGroups, profiles, devices };
}

/** Any mount of a filesystem will do, so the first that this process may open. */
async function askAnyMount(slow: SlowFiles, mountPoints: readonly string[]): Promise<Members | undefined> {
  let refusal: unknown;
  for (const raw of mountPoints) {
    try {
      const members = await askForDevices(slow, Buffer.from(raw, "latin1"));
      if (members) return members;
    } catch (error) {
      const code = errorType(error);
      if (code === NO_SYSTEM_CALLS) throw closed(error, "install it with its optional dependencies");
      if (code === "EACCES" || code === "EPERM") refusal = error;
      else if (code !== "ENOENT" && code !== "ENOTDIR") throw error;
    }
  }
  if (refusal) throw closed(refusal, "let this process's user list one of the filesystem's mount points");
  return undefined;
}

const closed = (error: unknown, remedy: string): ClosedSource =>
  new ClosedSource(errorType(error), `errors of Btrfs devices are unknown: ${errorMessage(error)}`, remedy);

/** The error counts are read under a lock that is held while the superblocks are written. */
async function askMounts(files: HostFiles, pass: Pass, fail: Fail): Promise<Members[]> {
  const mountPoints = new Map<string, string[]>();
  for (const { type, deviceNumber, source, rawMountPoint } of files.live ? ownMounts() : []) {
    if (type !== "btrfs") continue;
    const thing = `Btrfs on ${source} (${deviceNumber})`;
    if (!mountPoints.get(thing)?.push(rawMountPoint)) mountPoints.set(thing, [rawMountPoint]);
  }
  const { answers, failures } = await files.eachOffLoop(pass, [...mountPoints.keys()], (slow, thing) =>
    askAnyMount(slow, mountPoints.get(thing) ?? []),
  );
  for (const { error } of failures) fail(error);
  return answers;
}

export function filesystemsReader(files: HostFiles, folder: string): Reader<BtrfsFilesystem[]> {
  const inSysfs = slowThings(files, folder, UUID, (slow, path, uuid) => readFilesystem(files, slow, path, uuid));
  return async (pass, fail) => {
    // Many kernels have Btrfs built in, and no filesystem of it.
    if (!(await namesIn(files, folder, UUID))?.length) return [];
    const [filesystems, members] = await Promise.all([inSysfs(pass, fail), askMounts(files, pass, fail)]);
    return filesystems?.map((filesystem) => ({
      ...filesystem,
      ...members.find(({ uuid }) => uuid === filesystem.uuid),
    }));
  };
}
