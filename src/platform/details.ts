/** The readings that only the `node` conventions ask for. Units and missing values are as in `readings.ts`. */
import os from "node:os";
import { clockReader } from "../collectors/time/clock.js";
import type { Filter } from "../filter/filter.js";
import type { Platform } from "../host/host.js";
import type { Reader } from "../host/pass.js";
import { linuxDetailReaders } from "./linux/details/index.js";
import type { Protocols } from "./readings.js";

export interface Details {
  clock: { seconds: number; zone: string | undefined; zoneOffsetSeconds: number };
  clockSources: { device: string; available: string[]; current: string | undefined }[];
  uname: Uname;
  /** The assignments of os-release. */
  osRelease: ReadonlyMap<string, string>;
  cpuThrottles: { cores: Throttles[]; packages: Throttles[] };
  cpuPresence: { id: number; online: boolean }[];
  isolatedCpus: number[];
  cpuPolicies: CpuPolicy[];
  diskIdentities: DiskIdentity[];
  links: Link[];
  /** Packets that arrived on an inactive interface, such as a bond's backup. */
  unhandledPackets: { name: string; packets: number }[];
  extendedProtocols: Protocols;
  ipv6Protocols: Protocols;
  /** With `mem` in pages as the kernel has it, and `mem_bytes` beside it. */
  sockets: Protocols;
  softnet: Softnet[];
  /** Sums over CPUs, by the kernel's column names. */
  conntrackEvents: ReadonlyMap<string, number>;
  entropy: { availableBits: number | undefined; poolBits: number | undefined };
  threadStates: ReadonlyMap<string, number>;
}

export interface Uname {
  sysname: string;
  release: string;
  version: string;
  machine: string;
  nodename: string;
  domainname?: string | undefined;
}

export interface Throttles {
  package: number;
  core?: number;
  count: number;
}

/** What cpufreq allows a CPU, and what its hardware says. */
export interface CpuPolicy {
  id: number;
  minHertz: number;
  maxHertz: number;
  governor: string | undefined;
  governors: readonly string[];
  hardwareMinHertz: number;
  hardwareMaxHertz: number;
  hardwareHertz: number;
  averageHertz: number;
}

export interface DiskIdentity {
  name: string;
  major: number;
  minor: number;
  rotational: number | undefined;
  /** udev's properties, such as `ID_MODEL`. */
  properties: ReadonlyMap<string, string>;
}

/** A network interface's state and settings. But for the speed, these are the values of its files in sysfs. */
export interface Link {
  name: string;
  index: number;
  operationalState: string | undefined;
  carrierChanges: number;
  mtu: number;
  flags?: number;
  address?: string;
  alias?: string;
  queueLength?: number;
  group?: number;
  mode?: number;
  broadcast?: string;
  addressAssignType?: number;
  nameAssignType?: number;
  deviceId?: number;
  parentIndex?: number;
  type?: number;
  dormant?: number;
  carrier?: number;
  carrierUps?: number;
  carrierDowns?: number;
  bytesPerSecond?: number;
  duplex?: string;
}

/** One CPU's work on received packets. */
export interface Softnet {
  cpu: number;
  processed: number;
  dropped: number;
  squeezed: number;
  collisions: number;
  steered: number;
  flowLimited: number;
  backlog: number;
}

export type DetailReaders = { readonly [Name in keyof Details]?: Reader<Details[Name]> };

export interface DetailOptions {
  readonly links: Filter;
  readonly udevFolder: string | undefined;
}

export function detailReaders({ linux, readers }: Platform, options: DetailOptions): DetailReaders {
  const kernel = { sysname: os.type(), release: os.release(), version: os.version(), machine: os.machine() };
  const uname = (): Uname => ({ ...kernel, nodename: os.hostname() });
  return {
    clock: clockReader(),
    uname: async () => uname(),
    ...(linux && linuxDetailReaders(linux, readers, uname, options)),
  };
}
