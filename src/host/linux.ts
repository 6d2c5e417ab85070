import { resolve } from "node:path";
import { HostFiles, type Parser } from "./files.js";
import { HostBase, type HostIdentity, type HostOptions } from "./host.js";
import { identify } from "./identity.js";
import { netFolderReader } from "./net-folder.js";
import { loading, type Reader } from "./pass.js";

/** A host that is read through /proc and /sys. */
export class LinuxHost extends HostBase {
  readonly platform = "linux";
  readonly os = "linux";
  readonly files: HostFiles;
  readonly netFolder: Reader<string>;
  readonly udevFolder: string;

  constructor(options: HostOptions) {
    super(options);
    this.files = this.own(new HostFiles(options.paths));
    this.netFolder = netFolderReader(this.files);
    // Which mount serves a path, and so whether a read can hang, is told from its absolute spelling.
    this.udevFolder = (options.udevFolder && resolve(options.udevFolder)) ?? this.files.root("/run/udev/data");
  }

  identify(): Promise<HostIdentity> {
    return identify(this.files);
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

  /**
   * A reader of hardware or a module that shows as `path` in procfs or sysfs. Until it does, a scrape costs one failed
   * look-up, and `load`, which imports the code, is not called. Call this at the start and not in a scrape: Node never
   * repeats an import that has failed, as one does while descriptors are short.
   */
  ifPresent<T>(path: string, load: () => Promise<Reader<T>>): Reader<T> {
    let reader = this.files.exists(path) ? loading(load()) : undefined;
    return async (pass, fail) => {
      if (!reader && this.files.exists(path)) reader = loading(load());
      return reader?.(pass, fail);
    };
  }
}
