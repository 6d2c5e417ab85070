import fs from "node:fs";
import { promisify } from "node:util";
import { ConfigError, errorType, ReadError } from "../support/errors.js";
import { pause } from "../support/time.js";
import type { HostPaths } from "./host.js";
import { grown, InPlaceReader, type Shape } from "./in-place.js";
import { RemotePaths } from "./remote-paths.js";
import { parseInteger, parseLine } from "./scanner.js";
import { streamLines } from "./stream-lines.js";

/** A pure function of a file's bytes, which are only lent to it. It gives nothing if it finds no sense in them. */
export type Parser<T> = (bytes: Buffer) => T | undefined;

const MAX_REMEMBERED_MISSING = 20_000;
const PROC_SUPER_MAGIC = 0x9fa0;

/** The ways in which the kernel says "this host, device or process has no such thing". */
const LACKING = new Set([
  "ENOENT",
  "ENOTDIR",
  "ESRCH",
  "ENODEV",
  "ENXIO",
  "ENODATA",
  "EINVAL",
  "ENOTSUP",
  "EOPNOTSUPP",
]);

export const isLacking = (error: unknown): boolean => LACKING.has(errorType(error));

/** Whether a file is missing or forbidden. Any other error, such as a lack of descriptors, may pass at any moment. */
export const isOutOfReach = (error: unknown): boolean =>
  isLacking(error) || ["EACCES", "EPERM"].includes(errorType(error));

const { R_OK } = fs.constants;
const open = promisify(fs.open);
const close = promisify(fs.close);

/**
 * All access to the host's files. The kernel makes up most of them in microseconds, less than a trip to the thread
 * pool costs, so they are read in place, in time slices. Long tables and files that can hang are read off the loop.
 */
export class HostFiles {
  readonly paths: HostPaths;
  /** False where procfs is a folder of plain files: a fixture, or a copy from another host. */
  readonly live: boolean;
  readonly #remote: RemotePaths;
  /** Looking before opening costs a system call, failing to open costs ten. So only these are looked for first. */
  readonly #missing = new Set<string>();
  readonly #inPlace = new InPlaceReader();

  constructor(paths: HostPaths) {
    this.paths = paths;
    if (!fs.existsSync(paths.procfs)) {
      throw new ConfigError(
        `${paths.procfs} does not exist; point --path.rootfs at the host's root, or --path.procfs at its procfs`,
      );
    }
    this.live = fs.statfsSync(paths.procfs).type === PROC_SUPER_MAGIC;
    this.#remote = new RemotePaths();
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

  /** A file that every Linux has. */
  async read<T>(path: string, parse: Parser<T>, shape: Shape = "table"): Promise<T> {
    const wait = pause();
    if (wait) await wait;
    const remote = this.#remote.queue(path, readOffLoop);
    const parsed = parse(remote ? await remote : this.#inPlace.read(path, shape));
    if (parsed === undefined) throw new ReadError("parse_error", `${path} does not have the expected format`);
    return parsed;
  }

  /** A file that a host may lack. */
  async readIfPresent<T>(path: string, parse: Parser<T>, shape?: Shape): Promise<T | undefined> {
    if (this.#missing.has(path)) {
      if (!fs.existsSync(path)) return undefined;
      this.#missing.delete(path);
    }
    try {
      return await this.read(path, parse, shape);
    } catch (error) {
      if (!isLacking(error)) throw error;
      if (this.#missing.size >= MAX_REMEMBERED_MISSING) this.#missing.clear();
      if (errorType(error) === "ENOENT" && !this.#remote.has(path)) this.#missing.add(path);
      return undefined;
    }
  }

  /** A file of one unsigned integer, as most of sysfs is. NaN if it holds anything else, such as -1 or `<unknown>`. */
  integer(path: string): Promise<number | undefined> {
    return this.readIfPresent(path, parseInteger, "line");
  }

  /** As `integer`, for a file that keeps its reader waiting. */
  async slowInteger(path: string): Promise<number | undefined> {
    try {
      return parseInteger(await (this.#remote.queue(path, readOffLoop) ?? readOffLoop(path)));
    } catch (error) {
      if (isLacking(error)) return undefined;
      throw error;
    }
  }

  /** A file of one line of text. */
  line(path: string): Promise<string | undefined> {
    return this.readIfPresent(path, parseLine, "line");
  }

  /** Thousands of one-line files, without a promise for each. One that has gone meanwhile is skipped. */
  async eachLine<Key>(
    keys: readonly Key[],
    pathOf: (key: Key) => string,
    visit: (bytes: Buffer, key: Key) => void,
  ): Promise<void> {
    for (const key of keys) {
      const wait = pause();
      if (wait) await wait;
      const path = pathOf(key);
      const remote = this.#remote.queue(path, readOffLoop);
      try {
        visit(remote ? await remote : this.#inPlace.read(path, "line"), key);
      } catch (error) {
        if (!isLacking(error)) throw error;
      }
    }
  }

  /** Passes a table of any length to `onLines` in runs of whole lines. False if the host lacks the file. */
  async scan(path: string, onLines: (bytes: Buffer) => void): Promise<boolean> {
    let descriptor: number;
    try {
      descriptor = await open(path, "r");
    } catch (error) {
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
      return await (this.#remote.queue(path, (remote) => fs.promises.readdir(remote)) ?? fs.readdirSync(path));
    } catch (error) {
      if (isLacking(error)) return undefined;
      throw error;
    }
  }

  /** What is at a path, not following a final link; nothing if it cannot be reached. */
  async inspect(path: string): Promise<fs.Stats | undefined> {
    try {
      return await (this.#remote.queue(path, (remote) => fs.promises.lstat(remote)) ?? fs.lstatSync(path));
    } catch {
      return undefined;
    }
  }

  async isReadable(path: string): Promise<boolean> {
    try {
      await (this.#remote.queue(path, (remote) => fs.promises.access(remote, R_OK)) ?? fs.accessSync(path, R_OK));
      return true;
    } catch {
      return false;
    }
  }

  /** Follows a link that the host made. An absolute target is the host's too, not this container's. */
  async resolveInRoot(hostPath: string): Promise<string> {
    const target = await fs.promises.readlink(this.root(hostPath)).catch(() => "");
    return this.root(target.startsWith("/") ? target : hostPath);
  }

  close(): void {
    this.#inPlace.close();
  }
}

async function readOffLoop(path: string): Promise<Buffer> {
  const file = await fs.promises.open(path);
  try {
    let buffer = Buffer.allocUnsafe(4096);
    for (let length = 0; ; ) {
      if (length === buffer.length) buffer = grown(buffer, path);
      const { bytesRead } = await file.read(buffer, length, buffer.length - length, null);
      if (bytesRead === 0) return buffer.subarray(0, length);
      length += bytesRead;
    }
  } finally {
    await file.close();
  }
}
