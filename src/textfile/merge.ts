import { occupiedNames } from "../exposition/names.js";
import type { SampleList } from "../metrics/model.js";
import { ReadError } from "../support/errors.js";
import { atLine, type FileFamily } from "./parse.js";

/** Joins the families of several files. Files may share a metric if they agree on its type and differ in their labels. */
export class Merger {
  readonly #isTaken: (name: string) => boolean;
  readonly #parts = new Map<string, FileFamily[]>();
  readonly #occupied = new Set<string>();

  /** `isTaken` tells the names that the rest of the page has. */
  constructor(isTaken: (name: string) => boolean) {
    this.#isTaken = isTaken;
  }

  /** Adds all of a file's families, or throws and adds none. */
  add(families: readonly FileFamily[]): void {
    for (const family of families) {
      const clash = this.#clashOf(family);
      if (clash) throw atLine(family.line, new ReadError("name_clash", `${family.descriptor.name} ${clash}`));
    }
    for (const family of families) {
      const { descriptor } = family;
      this.#parts.set(descriptor.name, [...(this.#parts.get(descriptor.name) ?? []), family]);
      for (const name of occupiedNames(descriptor, descriptor.name)) this.#occupied.add(name);
    }
  }

  families(): SampleList[] {
    return [...this.#parts.values()].map((parts) => ({
      descriptor: (parts[0] as FileFamily).descriptor,
      samples: parts.flatMap((part) => part.samples),
    }));
  }

  #clashOf({ descriptor, labelSets }: FileFamily): string | undefined {
    const names = occupiedNames(descriptor, descriptor.name);
    if (names.some(this.#isTaken)) return "is already on the page";
    const earlier = this.#parts.get(descriptor.name);
    if (!earlier)
      return names.some((name) => this.#occupied.has(name)) ? "clashes with a metric of another file" : undefined;
    if (earlier[0]?.descriptor.instrument !== descriptor.instrument) return "has another type in another file";
    const repeats = [...labelSets].some((labels) => earlier.some((part) => part.labelSets.has(labels)));
    return repeats ? "has the same labels in another file" : undefined;
  }
}
