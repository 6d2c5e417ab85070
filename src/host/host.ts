import { Filter, type FilterRules } from "../filter/filter.js";
import type { Options } from "../options/collector-options.js";
import type { Fields } from "../options/fields.js";
import type { Logger } from "../support/log.js";

export interface HostIdentity {
  name?: string;
  version?: string;
  description?: string;
  /** The operating system's name for people, and its build. */
  systemName?: string;
  build?: string;
  /** The machine id. It is read only for those who ask. */
  id?(): Promise<string | undefined>;
}

export interface HostPaths {
  readonly rootfs: string;
  readonly procfs: string;
  readonly sysfs: string;
}

export interface HostOptions {
  readonly paths: HostPaths;
  readonly udevFolder: string | undefined;
  /** What the user has set, by the options that it answers. */
  readonly settings: ReadonlyMap<object, unknown>;
  /** What the resource attributes call the host, as the chart names a node. */
  readonly givenName?: string | undefined;
  readonly log: Logger;
}

/** As OpenTelemetry's `os.type` spells them. */
export type System = "linux" | "darwin" | "windows" | "freebsd" | "openbsd" | "netbsd";

/** What a collector is given on every platform. */
export abstract class HostBase {
  abstract readonly os: System;
  readonly log: Logger;
  readonly givenName: string | undefined;
  /** The filters in use, by their keys in the configuration. */
  readonly filters = new Map<string, Filter>();
  readonly #settings: HostOptions["settings"];
  readonly #closers: (() => void)[] = [];

  constructor({ settings, givenName, log }: HostOptions) {
    this.#settings = settings;
    this.givenName = givenName;
    this.log = log;
  }

  abstract identify(): Promise<HostIdentity>;

  settings<Value>(options: Options<Fields, Value>): Value {
    return this.#settings.get(options) as Value;
  }

  /** The one filter for these rules. The user is warned if a list of theirs matches nothing. */
  filter(rules: FilterRules & { readonly key: string }, builtInExcludes?: (value: string) => boolean): Filter {
    const filter = this.filters.get(rules.key) ?? new Filter(rules, builtInExcludes);
    this.filters.set(rules.key, filter);
    return filter;
  }

  /** Has something closed along with the exporter. */
  own<T extends { close(): void }>(resource: T): T {
    this.#closers.push(() => resource.close());
    return resource;
  }

  /** Ends any child process, without waiting for it. */
  close(): void {
    for (const close of this.#closers.toReversed()) close();
  }
}
