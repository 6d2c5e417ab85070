import { occupiedNames, type SampleList } from "../../metrics/model.js";
import { ReadError } from "../../support/errors.js";
import { atLine, type FileFamily } from "./parse.js";

interface Merged {
  /** The first file that has the metric. */
  readonly path: string;
  readonly parts: [FileFamily, ...FileFamily[]];
  /** The file of each set of labels. Made when a second file has the metric, which few do. */
  pathOfLabels?: Map<string, string>;
}

/** Joins the families of several files. Files may share a metric if they agree on its type and differ in their labels. */
export class Merger {
  readonly #isTaken: (name: string) => boolean;
  readonly #metrics = new Map<string, Merged>();
  /** The file that took each name, those of a histogram's or summary's parts too. */
  readonly #pathOfName = new Map<string, string>();

  /** `isTaken` tells the names that the rest of the page has. */
  constructor(isTaken: (name: string) => boolean) {
    this.#isTaken = isTaken;
  }

  /** Adds all of a file's families, or throws and adds none. */
  add(path: string, families: readonly FileFamily[]): void {
    for (const family of families) {
      const clash = this.#clashOf(family);
      if (clash) throw atLine(family.line, new ReadError("name_clash", `${family.descriptor.name} ${clash}`));
    }
    for (const family of families) {
      const { descriptor, labelSets } = family;
      const merged = this.#metrics.get(descriptor.name);
      if (merged) {
        merged.parts.push(family);
        for (const labels of labelSets) merged.pathOfLabels?.set(labels, path);
      } else {
        this.#metrics.set(descriptor.name, { path, parts: [family] });
        for (const name of occupiedNames(descriptor, descriptor.name)) this.#pathOfName.set(name, path);
      }
    }
  }

  families(): SampleList[] {
    return [...this.#metrics.values()].map(({ parts }) => {
      if (parts.length === 1) return parts[0];
      const { descriptor } = parts.find(({ hasHelp }) => hasHelp) ?? parts[0];
      return { descriptor, samples: parts.flatMap(({ samples }) => samples) };
    });
  }

  #clashOf({ descriptor, labelSets }: FileFamily): string | undefined {
    const names = occupiedNames(descriptor, descriptor.name);
    if (names.some(this.#isTaken)) return "clashes with a metric that is already on the page";
    const merged = this.#metrics.get(descriptor.name);
    if (!merged) {
      const other = names.map((name) => this.#pathOfName.get(name)).find(Boolean);
      return other && `clashes with a metric in ${other}`;
    }
    const [first] = merged.parts;
    if (first.descriptor.instrument !== descriptor.instrument) return `has another type in ${merged.path}`;
    merged.pathOfLabels ??= new Map(first.labelSets.map((labels) => [labels, merged.path]));
    const repeated = labelSets.find((labels) => merged.pathOfLabels?.has(labels));
    return repeated && `has the same labels in ${merged.pathOfLabels.get(repeated)}`;
  }
}
