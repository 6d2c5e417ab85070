import type { LinuxHost } from "./linux.js";
import type { Reader } from "./pass.js";
import type { PortableHost } from "./portable.js";

export type Host = LinuxHost | PortableHost;

type Opened<Reading> = Reader<Reading> | undefined | Promise<Reader<Reading> | undefined>;

/** Gives a host's reader for one kind of reading, always the same one, or nothing if its platform has none. */
export type Source<Reading> = (host: Host) => Opened<Reading>;

/** Makes a thing once for each host, so that all who ask share it. */
export function once<Key extends object, T>(make: (host: Key) => T): (host: Key) => T {
  const made = new WeakMap<Key, T>();
  return (host) => {
    if (!made.has(host)) made.set(host, make(host));
    return made.get(host) as T;
  };
}

export interface Ways<Reading> {
  readonly linux: (host: LinuxHost) => Reader<Reading>;
  /** Imports its code, so that Linux never loads it. */
  readonly portable?: (host: PortableHost) => Opened<Reading>;
}

/** A source with a way for each platform. Other readers on Linux build on its `linux`. */
export function source<Reading>(ways: Ways<Reading>): Source<Reading> & Pick<Ways<Reading>, "linux"> {
  const linux = once(ways.linux);
  const open = once((host: Host) => (host.platform === "linux" ? linux(host) : ways.portable?.(host)));
  return Object.assign(open, { linux });
}
