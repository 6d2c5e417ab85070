import fs from "node:fs";
import { promisify } from "node:util";
import { ConfigError, errorType, ReadError } from "../support/errors.js";
import { hostText } from "../support/text.js";
import { pause } from "../support/time.js";
import type { HostPaths } from "./host.js";
import { InPlaceReader, type Shape } from "./in-place.js";
import { isLacking } from "./lacking.js";
import { hasOption, isAtOrUnder, type MountEntry } from "./mountinfo.js";
import { type Answers, OffLoop, type SlowFiles } from "./off-loop.js";
import type { Deadline } from "./pass.js";
import { RemotePaths } from "./remote-paths.js";
import { ended, type Parser, parsed, parseInteger, parseLine } from "./scanner.js";
import { streamLines } from "./stream-lines.js";
import * as waiting from "./waiting-calls.js";

const MAX_REMEMBERED_MISSING = 20_000;
const FILES_IN_A_RUN = 32;
const PROC_SUPER_MAGIC = 0x9fa0;
const SYSFS_MAGIC = 0x62656572;

export { isLacking, isOutOfReach } from "./lacking.js";
export type { Answers, SlowFiles } from "./off-loop.js";
export type { Parser } from "./scanner.js";

const { R_OK } = fs.constants;
const open = promisify(fs.open);
const close = promisify(fs.close);

/**
 * All access to the host's files, in one of two ways.
 *
 * - **In place** (`read`, `readIfPresent`, `integer`, `line`, `list`, `link`): for what the kernel serves from its memory.
 *   That takes microseconds, less than a trip to a thread, so it is done on the event loop, in time slices.
 * - **Off the loop** (`offLoop`, `eachOffLoop`): for what a device, a lock, another process or a network can hold up.
 *   When in doubt, take this way.
 *
 * A path that a daemon or a network serves, as lxcfs does /proc/meminfo, is never read in place, whichever is asked for.
 * Nor is one on a disk, such as /etc/os-release.
 */
export class HostFiles {
  readonly paths: HostPaths;
  /** False where procfs is a folder of plain files: a fixture, or a copy from another host. */
  readonly live: boolean;
  readonly liveSysfs: boolean;
  readonly #remote: RemotePaths;
  /** Looking before opening costs a system call, failing to open costs ten. So only these are looked for first. */
  readonly #missing = new Set<string>();
  readonly #inPlace = new InPlaceReader();
  readonly #offLoop = new OffLoop((path) => this.#backingOf(path));
  readonly #releaseHelper: () => void;

  constructor(paths: HostPaths) {
    this.paths = paths;
    if (!fs.existsSync(paths.procfs)) {
      throw new ConfigError(
        `${paths.procfs} does not exist; point --path.rootfs at the host's root, or --path.procfs at its procfs`,
      );
    }
    this.live = fs.statfsSync(paths.procfs).type === PROC_SUPER_MAGIC;
    this.liveSysfs = fs.existsSync(paths.sysfs) && fs.statfsSync(paths.sysfs).type === SYSFS_MAGIC;
    this.#remote = new RemotePaths(paths.rootfs, () => {
      this.#inPlace.reopen();
      this.#missing.clear();
    });
    this.#releaseHelper = waiting.shareHelper();
  }

  proc(path: string): string {
    return `${this.paths.procfs}/${path}`;
  }

  /** As `proc`, for a file of the kernel itself, not of a process or namespace, that every scrape reads. */
  procOften(path: string): string {
    if (this.live) this.#inPlace.keepOpen(this.proc(path));
    return this.proc(path);
  }

  sys(path: string): string {
    return `${this.paths.sysfs}/${path}`;
  }

  /** Where an absolute path of the host is found from here. */
  root(path: string): string {
    return this.paths.rootfs === "/" ? path : this.paths.rootfs + path;
  }

  /**
   * Reads the files of one thing (a chip, a link, an array, a process) off the event loop, one after another. `thing`
   * names it among all collectors' things and in messages; its folder is a good name.
   *
   * Shortly before the deadline it is left behind, and this fails with `timeout`. For as long as that call is stuck
   * the thing is not asked again, and this fails at once.
   */
  offLoop<T>(pass: Deadline, thing: string, work: (slow: SlowFiles) => Promise<T>): Promise<T> {
    return this.#offLoop.run(thing, pass.deadline, work);
  }

  /** `offLoop` for several things side by side, so that one that is stuck or fails costs no other. It never fails. */
  eachOffLoop<T>(
    pass: Deadline,
    things: readonly string[],
    work: (slow: SlowFiles, thing: string) => Promise<T | undefined>,
  ): Promise<Answers<T>> {
    return this.#offLoop.each(things, pass.deadline, work);
  }

  /** False only if nothing is there: a path that could hang is not looked up. That costs a tenth of an opening that fails. */
  exists(path: string): boolean {
    return !this.isInPlace(path) || fs.existsSync(path);
  }

  /** Whether the kernel serves a path by itself, with no daemon, network or disk. */
  isInPlace(path: string): boolean {
    return !this.#mayBeOnDisk(path) && !this.#remote.has(path);
  }

  /** A file that every Linux has. */
  async read<T>(path: string, parse: Parser<T>, shape: Shape = "table"): Promise<T> {
    const wait = pause();
    if (wait) await wait;
    const remote = this.#away(path, readRemote);
    let bytes: Buffer;
    try {
      bytes = remote ? await remote : this.#inPlace.read(path, shape);
    } catch (error) {
      throw this.#explained(error, path);
    }
    // sysfs gives a value whole or not at all, and some drivers forget its newline.
    if (shape === "line" && bytes.at(-1) !== 0x0a && this.#backingOf(path) === "sysfs") bytes = ended(bytes);
    return parsed(bytes, parse, path);
  }

  /** A file that a host may lack. */
  async readIfPresent<T>(path: string, parse: Parser<T>, shape?: Shape): Promise<T | undefined> {
    if (this.#missing.has(path)) {
      if (!this.exists(path)) return undefined;
      this.#missing.delete(path);
    }
    try {
      return await this.read(path, parse, shape);
    } catch (error) {
      if (!isLacking(error)) throw error;
      if (this.#missing.size >= MAX_REMEMBERED_MISSING) this.#missing.clear();
      if (errorType(error) === "ENOENT" && this.isInPlace(path)) this.#missing.add(path);
      return undefined;
    }
  }

  /** A file of one unsigned integer, as most of sysfs is. NaN if it holds anything else, such as -1 or `<unknown>`. */
  integer(path: string): Promise<number | undefined> {
    return this.readIfPresent(path, parseInteger, "line");
  }

  /** A file of one line of text. */
  line(path: string): Promise<string | undefined> {
    return this.readIfPresent(path, parseLine, "line");
  }

  /** A small file of each of thousands of subfolders, without a promise for each. One that has gone is skipped. */
  async eachLine(
    folder: string,
    names: readonly string[],
    file: string,
    visit: (bytes: Buffer, name: string) => void,
  ): Promise<void> {
    let isAllInPlace = false;
    for (let at = 0; at < names.length; at++) {
      if (at % FILES_IN_A_RUN === 0) {
        const wait = pause();
        if (wait) await wait;
        isAllInPlace = this.isInPlace(folder) && !this.#remote.hasUnder(folder);
      }
      const name = names[at] as string;
      const path = `${folder}/${name}/${file}`;
      const remote = isAllInPlace ? undefined : this.#away(path, readRemote);
      try {
        visit(remote ? await remote : this.#inPlace.read(path, "line"), name);
      } catch (error) {
        if (!isLacking(error)) throw error;
      }
    }
  }

  /** Passes a table of any length to `onLines` in runs of whole lines. False if the host lacks the file. */
  async scan(path: string, onLines: (bytes: Buffer) => void): Promise<boolean> {
    if (this.#remote.has(path)) {
      const bytes = await this.readIfPresent(path, (whole) => whole);
      if (bytes) onLines(bytes.subarray(0, bytes.lastIndexOf(0x0a) + 1));
      return bytes !== undefined;
    }
    let descriptor: number;
    try {
      descriptor = await open(path, "r");
    } catch (cause) {
      const error = this.#explained(cause, path);
      if (isLacking(error)) return false;
      throw error;
    }
    try {
      await streamLines(descriptor, path, onLines);
      return true;
    } finally {
      await close(descriptor);
    }
  }

  /** The names in a folder; nothing if the host lacks it. */
  async list(path: string): Promise<string[] | undefined> {
    try {
      return await (this.#away(path, waiting.readdir) ?? fs.readdirSync(path));
    } catch (cause) {
      const error = this.#explained(cause, path);
      if (isLacking(error)) return undefined;
      throw error;
    }
  }

  /** Where a link leads, as it is written; nothing if the host lacks it, or it is no link. */
  async link(path: string): Promise<string | undefined> {
    try {
      return hostText(await (this.#away(path, waiting.readlink) ?? fs.readlinkSync(path, "buffer")));
    } catch (error) {
      if (isLacking(error)) return undefined;
      throw error;
    }
  }

  /** What is at a path, not following a final link; nothing if it cannot be reached. */
  async inspect(path: string): Promise<fs.Stats | undefined> {
    try {
      return await (this.#away(path, waiting.lstat) ?? fs.lstatSync(path));
    } catch {
      return undefined;
    }
  }

  async isReadable(path: string): Promise<boolean> {
    try {
      await (this.#away(path, waiting.access) ?? fs.accessSync(path, R_OK));
      return true;
    } catch {
      return false;
    }
  }

  /** Follows a link that the host made. An absolute target is the host's too, not this container's. */
  async resolveInRoot(hostPath: string): Promise<string> {
    const target = (await this.link(this.root(hostPath)).catch(() => "")) ?? "";
    return this.root(target.startsWith("/") ? target : hostPath);
  }

  /** The mounts that this process can reach, by the paths that it uses. The same array until they change. */
  ownMounts(fresh = false): MountEntry[] {
    return this.#remote.mounts(fresh);
  }

  close(): void {
    this.#inPlace.close();
    this.#releaseHelper();
  }

  /** Runs `access` off the loop if the path may not be read in place, and gives nothing if it may. */
  #away<T>(path: string, access: (path: string, backing: waiting.Backing) => Promise<T>): Promise<T> | undefined {
    return this.#remote.queue(path, this.#mayBeOnDisk(path), access);
  }

  #mayBeOnDisk(path: string): boolean {
    return this.live && !isAtOrUnder(path, this.paths.procfs) && !isAtOrUnder(path, this.paths.sysfs);
  }

  #backingOf(path: string): waiting.Backing {
    const remote = this.#remote.backingOf(path);
    if (remote) return remote;
    if (isAtOrUnder(path, this.paths.sysfs)) return this.liveSysfs ? "sysfs" : "copy";
    if (isAtOrUnder(path, this.paths.procfs)) return this.live ? "procfs" : "copy";
    return "other";
  }

  /** A file that a mount option hides is not one that the host lacks. */
  #explained(error: unknown, path: string): unknown {
    const { procfs } = this.paths;
    if (errorType(error) !== "ENOENT" || !isAtOrUnder(path, procfs)) return error;
    const mount = this.#remote.mountOf(path);
    if (!mount || !hasOption(mount, "subset=pid") || /^\/(?:\d|self\/)/.test(path.slice(procfs.length))) return error;
    return new ReadError(
      "proc_subset",
      `${path} is hidden: ${procfs} is mounted with subset=pid (systemd's ProcSubset=pid)`,
    );
  }
}

const readRemote = (path: string, backing: waiting.Backing): Promise<Buffer> =>
  waiting.readFile(path, backing, "table");
