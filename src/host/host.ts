import type { Filter } from "../filter/filter.js";
import type { Readings } from "../platform/readings.js";
import type { Logger } from "../support/log.js";
import type { LinuxHost } from "./linux.js";
import type { Reader } from "./pass.js";

export type Readers = { readonly [Name in keyof Readings]?: Reader<Readings[Name]> };

export interface HostIdentity {
  name?: string;
  version?: string;
  description?: string;
}

/** One way of reading a host, chosen once at start-up. */
export interface Platform {
  /** As OpenTelemetry's `os.type` spells it. */
  readonly os: string;
  readonly readers: Readers;
  /** Collectors that cost too much here to be on unless the user asks for them. */
  readonly costly: readonly string[];
  /** What further readers of /proc and /sys build on. */
  readonly linux?: LinuxHost;
  identify(): Promise<HostIdentity>;
  /** Ends any child process, without waiting for it. */
  close(): void;
}

export interface HostPaths {
  readonly rootfs: string;
  readonly procfs: string;
  readonly sysfs: string;
}

export interface HostFilters {
  readonly disks: Filter;
  readonly mountPoints: Filter;
  readonly filesystemTypes: Filter;
  readonly filesystemDevices: Filter;
  readonly interfaces: Filter;
  readonly programs: Filter;
}

export interface PlatformOptions {
  readonly paths: HostPaths;
  readonly filters: HostFilters;
  readonly mountTimeoutMs: number;
  /** 0 is no limit. */
  readonly maxSockets: number;
  readonly log: Logger;
}
