import type { JsonSchema } from "./fields.js";

export type SetKey = (path: readonly string[], value: unknown) => void;

export interface Flag {
  /** Without its dashes. */
  readonly name: string;
  readonly short?: string;
  /** The key that it sets. */
  readonly path: readonly string[];
  readonly schema: JsonSchema;
  /** What `--help` shows for its value; "" for a switch, which also has a `--no-` form. */
  readonly placeholder: string;
  /** Not listed on its own in `--help`. */
  readonly hidden?: boolean;
  /** For a flag that has no key of its own: sets those that it stands for, or gives the reason why it is refused. */
  readonly translate?: (value: unknown, set: SetKey) => string | undefined;
}

/** A flag of node_exporter's that is not also the name of a key here, so that its command lines keep working. */
export function foreign(name: string, placeholder: string, translate: NonNullable<Flag["translate"]>): Flag {
  return { name, path: [], schema: { type: placeholder ? "string" : "boolean" }, placeholder, translate, hidden: true };
}

/** Another spelling of a key, which is given as `collectors.cpu.info`. */
export const spelling = (name: string, placeholder: string, key: string): Flag =>
  foreign(name, placeholder, (value, set) => void set(key.split("."), value));

/** How node_exporter goes about its work, which changes no series here. */
export const ignored = (name: string, placeholder = ""): Flag => foreign(name, placeholder, () => undefined);

const HOW_TO_GO_ON =
  "leave the flag out and, if you need its metrics, write them to a textfile or run node_exporter on another port " +
  "with --collector.disable-defaults and this flag";

/** The switch of a collector that we lack, which may only be off. */
export const lacking = (name: string): Flag =>
  foreign(`collector.${name}`, "", (on) =>
    on ? `the ${name} collector of node_exporter has no counterpart here; ${HOW_TO_GO_ON}` : undefined,
  );

interface FilterPlace {
  readonly collector: string;
  readonly key: string;
  /** The key of the same list in the OpenTelemetry Collector's spelling, if that is not just the list's name. */
  readonly olderKey?: string;
  /** The `listKey` of the filter's section, if that is not `key`. */
  readonly listKey?: string;
  readonly also?: (set: SetKey) => void;
}

/**
 * A regex that becomes one list of a filter and, as in node_exporter, replaces the built-in excludes.
 * The names after the first are older spellings.
 */
export function filterFlags(place: FilterPlace, list: "include" | "exclude", ...names: string[]): Flag[] {
  const { collector, key, olderKey = list, listKey = key, also } = place;
  const path = ["collectors", collector, key];
  const translate: Flag["translate"] = (regex, set) => {
    // An empty one is how node_exporter is told to filter nothing.
    set([...path, list], { [listKey]: regex === "" ? [] : regex, match_type: "regexp" });
    set([...path, "default_excludes"], false);
    // A flag wins over the file's list in the Collector's spelling too.
    set(["collectors", collector, olderKey], null);
    also?.(set);
    return undefined;
  };
  return names.map((name, at) => ({ ...foreign(`collector.${name}`, "REGEX", translate), hidden: at > 0 }));
}
