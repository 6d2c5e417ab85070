import { resolve } from "node:path";
import { THREADS } from "../../host/helper-process.js";
import { isAtOrUnder } from "../../host/mountinfo.js";
import { ownMounts, remoteMountAbove } from "../../host/remote-paths.js";
import { ReadError } from "../../support/errors.js";
import { LATE, within } from "../../support/time.js";

const MIN_WAIT_MS = 250;
const MAX_WAIT_MS = 2000;
/** Half of the helper's threads, which the other collectors need too. */
const MAX_STUCK = THREADS / 2;

/** Calls that concern one path. They tell `onDevice` which filesystem it is on, as soon as they know. */
export type Access<T> = (onDevice: (device: number) => void) => Promise<T>;

/** What is known of the filesystem on which a call hangs. */
interface Stuck {
  readonly path: string;
  readonly device: number | undefined;
  /** For a path that has never answered, and so has no device. */
  readonly mountPoint: string | undefined;
}

const noAnswer = (): ReadError => new ReadError("timeout", "its filesystem does not answer");

/**
 * Gives up on file calls that hang, as they do on a dead mount. Such a call keeps its thread until it returns, so
 * meanwhile nothing else is tried on the same filesystem.
 */
export class Patience {
  readonly #stuck = new Set<Stuck>();
  #devices = new Map<string, number | undefined>();
  #lastDevices = this.#devices;
  #deadline = 0;

  /** Starts a scrape, and forgets the paths that the last one did not ask for. */
  begin(deadline: number): void {
    this.#deadline = deadline;
    this.#lastDevices = this.#devices;
    this.#devices = new Map();
  }

  async run<T>(path: string, access: Access<T>): Promise<T> {
    const last = this.#devices.get(path) ?? this.#lastDevices.get(path);
    this.#devices.set(path, last);
    for (const stuck of this.#stuck) if (isBehind(stuck, path, last)) throw noAnswer();
    if (this.#stuck.size >= MAX_STUCK)
      throw new ReadError("timeout", `it is not tried while ${MAX_STUCK} other paths hang`);

    const work = access((device) => this.#devices.set(path, device));
    const halfOfTheRest = (this.#deadline - performance.now()) / 2;
    const result = await within(Math.min(MAX_WAIT_MS, Math.max(MIN_WAIT_MS, halfOfTheRest)), work);
    if (result !== LATE) return result;

    const device = this.#devices.get(path);
    const stuck = {
      path,
      device,
      mountPoint: device === undefined ? remoteMountAbove(resolve(path), ownMounts()) : undefined,
    };
    this.#stuck.add(stuck);
    const release = (): boolean => this.#stuck.delete(stuck);
    work.then(release, release);
    throw noAnswer();
  }
}

function isBehind(stuck: Stuck, path: string, device: number | undefined): boolean {
  if (stuck.mountPoint !== undefined) return isAtOrUnder(resolve(path), stuck.mountPoint);
  return stuck.path === path || (device !== undefined && stuck.device === device);
}
