import fs from "node:fs";
import { resolve } from "node:path";
import { ClosedSource, errorMessage, errorType, ReadError } from "../support/errors.js";
import { hostText, rawOf, textOf } from "../support/text.js";
import { type HostFiles, isLacking, type SlowFiles } from "./files.js";
import type { LinuxHost } from "./linux.js";
import { isInHostNetwork } from "./net-folder.js";
import type { Reader } from "./pass.js";
import { once } from "./source.js";

/** The one entry of `class/net` that is not an interface. */
const BONDS = "bonding_masters";
const NEWLINE = 0x0a;
const ZERO = 0x30;
const { O_NONBLOCK, O_RDONLY } = fs.constants;

/** The longest of these values is an alias, of 255 bytes. */
const VALUE_BYTES = 512;
const value = Buffer.allocUnsafeSlow(VALUE_BYTES);

/** The files that the kernel serves from memory. */
const QUICK_FILES = [
  "addr_assign_type",
  "broadcast",
  "carrier_changes",
  "carrier_down_count",
  "carrier_up_count",
  "dev_id",
  "dormant",
  "flags",
  "ifalias",
  "ifindex",
  "iflink",
  "link_mode",
  "mtu",
  "name_assign_type",
  "netdev_group",
  "operstate",
  "statistics/rx_nohandler",
  "tx_queue_len",
  "type",
] as const;
type QuickFile = (typeof QUICK_FILES)[number];

/** A folder that a daemon serves, as in some containers, is copied off the event loop for each scrape. */
interface Copy {
  readonly entries: string[];
  readonly values: Map<QuickFile, Buffer | undefined>;
}

async function copyOf(files: HostFiles, name: string): Promise<[string, LinkFolder]> {
  // By where the link leads, for only that shows what serves it.
  const link = files.sys(`class/net/${name}`);
  const folder = resolve(link, "..", (await files.link(link)) ?? name);
  const copy: Copy = { entries: (await files.list(folder)) ?? [], values: new Map() };
  for (const file of QUICK_FILES)
    copy.values.set(file, await files.readIfPresent(`${folder}/${file}`, (bytes) => Buffer.from(bytes)));
  return [name, new LinkFolder(name, rawOf(folder), copy)];
}

/** An interface's folder in sysfs. A scrape reads thousands of these files, so each costs three system calls and no more. */
export class LinkFolder {
  readonly name: string;
  /** Free of links, which cost as much to follow as the rest of a read. One byte in each character. */
  readonly #path: string;
  readonly #isAscii: boolean;
  /** Failing to open a file costs ten times what opening does, so one that failed is first looked for. */
  #missing: Set<string> | undefined;
  #hasDevice: boolean | undefined;

  readonly #copy: Copy | undefined;

  constructor(name: string, rawPath: string, copy?: Copy) {
    this.#copy = copy;
    this.name = name;
    this.#path = `${rawPath}/`;
    this.#isAscii = !/[\x80-\xff]/.test(rawPath);
  }

  /** Whether hardware, real or emulated, is behind the interface. For a veth the path alone tells. */
  get hasDevice(): boolean {
    this.#hasDevice ??= !this.#path.includes("/devices/virtual/") && this.entries().includes("device");
    return this.#hasDevice;
  }

  /** NaN where the interface has no such value. */
  number(file: QuickFile): number {
    return parseNumber(value, this.#read(file));
  }

  text(file: QuickFile): string | undefined {
    return parseText(value, this.#read(file));
  }

  /** For the files that wait for the kernel's network lock or for the driver, either of which can hang. */
  async slowText(slow: SlowFiles, file: string): Promise<string | undefined> {
    return (await slow.readIfPresent(this.#pathOf(file), (bytes) => [parseText(bytes, bytes.length)], "line"))?.[0];
  }

  entries(): string[] {
    return this.#copy?.entries ?? unlessLacking(() => fs.readdirSync(this.#pathOf(""))) ?? [];
  }

  /** sysfs gives a whole value in one read. */
  #read(file: QuickFile): number {
    if (this.#copy) return this.#copy.values.get(file)?.copy(value) ?? 0;
    const path = this.#pathOf(file);
    if (this.#missing?.has(file)) {
      if (!fs.existsSync(path)) return 0;
      this.#missing.delete(file);
    }
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(path, O_RDONLY | O_NONBLOCK);
      return fs.readSync(descriptor, value, 0, VALUE_BYTES, null);
    } catch (error) {
      if (!isLacking(error)) throw error;
      if (descriptor === undefined) this.#missing = (this.#missing ?? new Set<string>()).add(file);
      return 0;
    } finally {
      if (descriptor !== undefined) fs.closeSync(descriptor);
    }
  }

  #pathOf(file: string): string | Buffer {
    return this.#isAscii ? this.#path + file : Buffer.from(this.#path + file, "latin1");
  }
}

/** The interfaces in `class/net`. */
class LinkFolders {
  /** By name. Nothing where the host has no such folder; an error where it shows another namespace's interfaces. */
  readonly list: Reader<ReadonlyMap<string, LinkFolder>>;
  readonly #rawPath: string;
  /** By the name's bytes. */
  #known = new Map<string, LinkFolder>();

  constructor({ files, netFolder }: LinuxHost) {
    const path = files.sys("class/net");
    const virtual = files.sys("devices/virtual/net");
    this.#rawPath = rawOf(path);
    this.list = async (pass) => {
      // A sysfs shows the network of whoever mounted it.
      if (files.paths.sysfs === "/sys" && !(await isInHostNetwork(files, (await pass.read(netFolder)) ?? ""))) {
        throw new ReadError("wrong_namespace", `${path} is not the host's network; set --path.sysfs`);
      }
      if (!files.isInPlace(path) || !files.isInPlace(virtual)) {
        const names = (await files.list(path))?.filter((name) => name !== BONDS);
        return names && new Map(await Promise.all(names.map((name) => copyOf(files, name))));
      }
      const rawNames = unlessLacking(() => fs.readdirSync(path, "latin1"));
      return rawNames && this.#update(rawNames);
    };
  }

  /** For a folder that is no longer there: the name may have passed to an interface at another place. */
  forget(folder: LinkFolder): void {
    for (const [rawName, known] of this.#known) if (known === folder) this.#known.delete(rawName);
  }

  #update(rawNames: readonly string[]): Map<string, LinkFolder> {
    const current = new Map<string, LinkFolder>();
    const byName = new Map<string, LinkFolder>();
    for (const rawName of rawNames) {
      if (rawName === BONDS) continue;
      const folder = this.#known.get(rawName) ?? this.#find(rawName);
      if (!folder) continue;
      current.set(rawName, folder);
      byName.set(folder.name, folder);
    }
    this.#known = current;
    return byName;
  }

  #find(rawName: string): LinkFolder | undefined {
    const link = Buffer.from(`${this.#rawPath}/${rawName}`, "latin1");
    const rawPath = unlessLacking(() => fs.realpathSync.native(link, "latin1"));
    return rawPath === undefined ? undefined : new LinkFolder(textOf(rawName), rawPath);
  }
}

function unlessLacking<T>(access: () => T): T | undefined {
  try {
    return access();
  } catch (error) {
    if (isLacking(error)) return undefined;
    throw error;
  }
}

/** The kernel ends each value with a newline, so one without was cut. */
function parseText(bytes: Buffer, length: number): string | undefined {
  if (length === 0 || bytes[length - 1] !== NEWLINE) return undefined;
  const text = bytes.toString("utf8", 0, length - 1);
  return text.includes("\uFFFD") ? hostText(bytes.subarray(0, length - 1)) : text;
}

/** Decimal, or hexadecimal after `0x`. Nearly all are small and decimal, and those make no string. */
function parseNumber(bytes: Buffer, length: number): number {
  let number = 0;
  let at = 0;
  for (; at < length && at < 15; at++) {
    const digit = (bytes[at] as number) - ZERO;
    if (digit < 0 || digit > 9) break;
    number = number * 10 + digit;
  }
  if (at > 0 && at === length - 1 && bytes[at] === NEWLINE) return number;
  return numberOf(parseText(bytes, length));
}

export function numberOf(text = ""): number {
  return /^(?:-?\d{1,20}|0x[\da-f]{1,16})$/.test(text) ? Number(text) : Number.NaN;
}

export const linkFolders = once((host: LinuxHost) => new LinkFolders(host));

/** For metrics that are on by default: a container that has only its own sysfs lacks them, and has not failed. */
export function closedIfForeign(error: unknown): never {
  if (errorType(error) !== "wrong_namespace") throw error;
  throw new ClosedSource("wrong_namespace", errorMessage(error), "mount the host's root, and give --path.rootfs");
}
