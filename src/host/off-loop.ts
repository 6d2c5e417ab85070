import { errorType, ReadError } from "../support/errors.js";
import { hostText } from "../support/text.js";
import { LATE, within } from "../support/time.js";
import type { Shape } from "./in-place.js";
import { isLacking } from "./lacking.js";
import { ended, type Parser, parsed, parseInteger, parseLine } from "./scanner.js";
import { settleEach } from "./settle-each.js";
import { type Backing, ioctl, type Path, readdir, readFile, readlink } from "./waiting-calls.js";

/** Giving up this much before the scrape's deadline leaves time to serve what did answer. */
export const MARGIN_MS = 50;

export interface Answers<T> {
  /** In the order of the things, less those that failed or gave nothing. */
  readonly answers: T[];
  readonly failures: { readonly thing: string; readonly error: unknown }[];
}

type BackingOf = (path: string) => Backing;

/** The files of one thing. Its calls run one at a time, so a thing that is stuck holds one thread. */
export class SlowFiles {
  readonly #backingOf: BackingOf;
  #last: Promise<unknown> = Promise.resolve();
  #leftBehind: ReadError | undefined;

  constructor(backingOf: BackingOf) {
    this.#backingOf = backingOf;
  }

  /** Each file's bytes, or its errno by name (`ENOENT`, `EAGAIN`, `EIO`): one bad sensor costs no other. */
  async readAll(paths: readonly Path[], shape: Shape = "table"): Promise<(Buffer | string)[]> {
    const results: (Buffer | string)[] = [];
    for (const path of paths) {
      try {
        results.push(await this.#read(path, shape));
      } catch (error) {
        if (!/^E[A-Z\d]+$|^Unknown system error/.test(errorType(error))) throw error;
        results.push(errorType(error));
      }
    }
    return results;
  }

  /** This and the methods below are like their namesakes in `HostFiles`. */
  async read<T>(path: Path, parse: Parser<T>, shape: Shape = "table"): Promise<T> {
    return parsed(await this.#read(path, shape), parse, path);
  }

  readIfPresent<T>(path: Path, parse: Parser<T>, shape?: Shape): Promise<T | undefined> {
    return this.read(path, parse, shape).catch(unlessLacking);
  }

  integer(path: Path): Promise<number | undefined> {
    return this.readIfPresent(path, parseInteger, "line");
  }

  line(path: Path): Promise<string | undefined> {
    return this.readIfPresent(path, parseLine, "line");
  }

  list(path: Path): Promise<string[] | undefined> {
    return this.#call(path, readdir).catch(unlessLacking);
  }

  link(path: Path): Promise<string | undefined> {
    return this.#call(path, readlink).then(hostText, unlessLacking);
  }

  /** Asks the filesystem of a folder; nothing if it refuses. Throws NO_SYSTEM_CALLS without koffi. Not for a fixture. */
  ioctl(folder: Path, request: number, argument: Buffer): Promise<Buffer | undefined> {
    return this.#call(folder, (_, backing) => ioctl(folder, backing, request, argument));
  }

  /** Refuses all further calls. */
  leaveBehind(error: ReadError): void {
    this.#leftBehind = error;
  }

  /** sysfs gives a value whole or not at all, and some drivers forget its newline. */
  #read(path: Path, shape: Shape): Promise<Buffer> {
    return this.#call(path, (_, backing) => {
      const bytes = readFile(path, backing, shape);
      return backing === "sysfs" && shape === "line" ? bytes.then(ended) : bytes;
    });
  }

  #call<T>(path: Path, call: (path: Path, backing: Backing) => Promise<T>): Promise<T> {
    const start = (): Promise<T> => {
      if (this.#leftBehind) throw this.#leftBehind;
      return call(path, this.#backingOf(path.toString()));
    };
    const result = this.#last.then(start, start);
    this.#last = result;
    return result;
  }
}

function unlessLacking(error: unknown): undefined {
  if (!isLacking(error)) throw error;
  return undefined;
}

/** Keeps track of the things that are being read off the loop, and of those that were left behind. */
export class OffLoop {
  readonly #backingOf: BackingOf;
  readonly #stuck = new Map<string, Promise<unknown>>();

  constructor(backingOf: BackingOf) {
    this.#backingOf = backingOf;
  }

  async run<T>(thing: string, deadline: number, work: (slow: SlowFiles) => Promise<T>): Promise<T> {
    if (this.#stuck.has(thing)) throw noAnswer(thing);
    const slow = new SlowFiles(this.#backingOf);
    const working = work(slow);
    const result = await within(deadline - MARGIN_MS - performance.now(), working);
    if (result !== LATE) return result;

    slow.leaveBehind(noAnswer(thing));
    const stuck = Promise.allSettled([working, this.#stuck.get(thing)]).then(() => {
      if (this.#stuck.get(thing) === stuck) this.#stuck.delete(thing);
    });
    this.#stuck.set(thing, stuck);
    throw noAnswer(thing);
  }

  async each<T>(
    things: readonly string[],
    deadline: number,
    work: (slow: SlowFiles, thing: string) => Promise<T | undefined>,
  ): Promise<Answers<T>> {
    const results = await settleEach(things, deadline, (thing) =>
      this.run(thing, deadline, (slow) => work(slow, thing)),
    );
    const all: Answers<T> = { answers: [], failures: [] };
    results.forEach((result, index) => {
      if (result.status === "rejected") all.failures.push({ thing: things[index] as string, error: result.reason });
      else if (result.value !== undefined) all.answers.push(result.value);
    });
    return all;
  }
}

const noAnswer = (thing: string): ReadError => new ReadError("timeout", `${thing} does not answer`);
