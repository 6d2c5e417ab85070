import { parseSockstat } from "../collectors/connections/sockstat.js";
import type { Protocols } from "../platform/readings.js";
import { HostFiles, type Parser } from "./files.js";
import type { HostFilters, HostPaths } from "./host.js";
import { netFolderReader } from "./net-folder.js";
import type { Reader } from "./pass.js";

/** What the readers of a Linux host share. */
export class LinuxHost {
  readonly files: HostFiles;
  readonly filters: HostFilters;
  readonly netFolder: Reader<string>;
  readonly sockstat: Reader<Protocols>;
  readonly sockstat6: Reader<Protocols>;
  /** The bytes of `net/stat/nf_conntrack`, of which two readers each want other columns. */
  readonly conntrackTable: Reader<Buffer>;

  constructor(paths: HostPaths, filters: HostFilters) {
    this.files = new HostFiles(paths);
    this.filters = filters;
    this.netFolder = netFolderReader(this.files);
    this.sockstat = this.netFile("sockstat", parseSockstat);
    this.sockstat6 = this.netFile("sockstat6", parseSockstat);
    this.conntrackTable = this.netFile("stat/nf_conntrack", (bytes) => Buffer.from(bytes));
  }

  /** A reader of a file in procfs that every Linux has. */
  requiredFile<T>(name: string, parse: Parser<T>): Reader<T> {
    const path = this.files.procOften(name);
    return () => this.files.read(path, parse);
  }

  /** A reader of a file in procfs that a host may lack. */
  optionalFile<T>(name: string, parse: Parser<T>): Reader<T> {
    const path = this.files.procOften(name);
    return () => this.files.readIfPresent(path, parse);
  }

  /** A reader of a file of the host's network namespace, which a host may lack. */
  netFile<T>(name: string, parse: Parser<T>): Reader<T> {
    return async (pass) => this.files.readIfPresent(`${await pass.read(this.netFolder)}/${name}`, parse);
  }
}
