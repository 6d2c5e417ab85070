import { ConfigError } from "../support/errors.js";
import { Commands } from "./commands.js";
import { HostFiles } from "./files.js";
import { HostBase, type HostIdentity, type HostOptions, type HostPaths, type System } from "./host.js";
import { identify as identifyLinux } from "./identity.js";
import { identifyBsd, identifyMacos, identifyWindows } from "./portable-identity.js";

/** By Node's name for the operating system. */
const SYSTEMS: Readonly<Record<string, System>> = {
  darwin: "darwin",
  win32: "windows",
  freebsd: "freebsd",
  openbsd: "openbsd",
  netbsd: "netbsd",
  linux: "linux",
};

/** A host that is read through node:os, systeminformation and the system's own commands. */
export class PortableHost extends HostBase {
  readonly platform = "portable";
  readonly os: System;
  readonly commands: Commands;
  readonly #paths: HostPaths;

  constructor(system: string, options: HostOptions) {
    super(options);
    const os = SYSTEMS[system];
    if (!os) {
      throw new ConfigError(
        `${system} is not supported; the exporter runs on Linux, macOS, Windows, FreeBSD, OpenBSD and NetBSD`,
      );
    }
    this.os = os;
    this.commands = this.own(new Commands());
    this.#paths = options.paths;
  }

  get isBsd(): boolean {
    return this.os.endsWith("bsd");
  }

  identify(): Promise<HostIdentity> {
    if (this.os === "linux") return identifyLinux(this.own(new HostFiles(this.#paths)));
    if (this.os === "darwin") return identifyMacos(this.commands);
    return this.os === "windows" ? identifyWindows() : identifyBsd();
  }
}
