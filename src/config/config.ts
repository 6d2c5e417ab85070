import { realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import type { FilterRules } from "../filter/filter.js";
import type { JsonSchema } from "../options/fields.js";
import { compileFilter, compilePatterns } from "../options/filter-fields.js";
import { isRecord, keyName, type Layer, type Path, Place, valueAt } from "../options/place.js";
import { ConfigError, errorMessage, errorType } from "../support/errors.js";
import { quoted } from "../support/spelling.js";
import { type Settings, schema } from "./schema.js";
import { validated } from "./validate.js";

type FilterName =
  | "metrics"
  | "optIn"
  | "disks"
  | "mountPoints"
  | "filesystemTypes"
  | "filesystemDevices"
  | "interfaces"
  | "links"
  | "programs"
  | "netstatFields"
  | "vmstatFields";

/** All that was set, checked and ready for use. */
export interface Config extends Settings {
  /** Absolute, and free of links. */
  readonly paths: { readonly rootfs: string; readonly procfs: string; readonly sysfs: string };
  /** What is valid, but may not be what its author meant. */
  readonly warnings: readonly string[];
  readonly filters: Readonly<Record<FilterName, FilterRules & { readonly key: string }>>;
}

/** Later layers win. Throws a ConfigError with the `faults` so far and all that it finds itself. */
export function resolveConfig(layers: readonly Layer[], faults: string[]): Config {
  const place = new Place(faults, (path) => originOf(layers, path)?.where(path) ?? keyName(path));
  const values = layers.reduce<unknown>((under, layer) => merged(schema.schema, under, layer.values), undefined);
  const settings = schema.read(values as Parameters<typeof schema.read>[0], place);
  const config = {
    ...settings,
    warnings: layers.flatMap(({ warnings = [] }) => warnings),
    paths: resolvePaths(settings, place.at("path")),
    filters: compileFilters(settings, place),
  };
  checkCollectors(config, place.at("collectors"));
  if (faults.length > 0) throw new ConfigError(...faults);
  return config;
}

/** A layer of a library call. */
export function optionsLayer(against: JsonSchema, options: unknown, faults: string[]): Layer {
  const where = (path: Path): string => keyName(path) || "options";
  return { where, values: validated(against, { values: options, where }, faults) };
}

function originOf(layers: readonly Layer[], path: Path): Layer | undefined {
  return layers.findLast((layer) => valueAt(layer.values, path) !== undefined);
}

/** Sections and attributes merge key by key. Anything else, a list too, is replaced. */
function merged(node: JsonSchema | undefined, under: unknown, over: unknown): unknown {
  if (over === undefined) return under;
  if (node?.type !== "object" || !isRecord(under) || !isRecord(over)) return over;
  const entries = Object.entries(over).map(([key, value]) => [key, merged(node.properties?.[key], under[key], value)]);
  return { ...under, ...Object.fromEntries(entries) };
}

function resolvePaths({ path }: Settings, place: Place): Config["paths"] {
  function folder(key: keyof Config["paths"], given: string): string {
    try {
      if (given !== "" && statSync(given).isDirectory()) return realpathSync(given);
      place.at(key).fault(`${quoted(given)} is not a folder`);
    } catch (error) {
      place
        .at(key)
        .fault(errorType(error) === "ENOENT" ? `the folder ${quoted(given)} does not exist` : errorMessage(error));
    }
    return given;
  }
  const rootfs = path.rootfs === "/" ? "/" : folder("rootfs", path.rootfs);
  return {
    rootfs,
    procfs: path.procfs === undefined ? join(rootfs, "proc") : folder("procfs", path.procfs),
    sysfs: path.sysfs === undefined ? join(rootfs, "sys") : folder("sysfs", path.sysfs),
  };
}

function compileFilters({ metrics, collectors }: Settings, place: Place): Config["filters"] {
  const { disk, filesystem, network, netclass, programs } = collectors;
  const withOlder = (section: Pick<typeof disk, "include" | "exclude">): Parameters<typeof compileFilter>[1] => ({
    olderInclude: section.include,
    olderExclude: section.exclude,
  });
  const ofFilesystem = (key: "mount_points" | "fs_types" | "devices"): Config["filters"]["mountPoints"] => ({
    key: `collectors.filesystem.${key}`,
    ...compileFilter(filesystem[key], {
      olderInclude: filesystem[`include_${key}`],
      olderExclude: filesystem[`exclude_${key}`],
      paths: key !== "fs_types",
    }),
  });
  const only = (
    key: string,
    include: FilterRules["include"],
    defaultExcludes: boolean,
  ): Config["filters"]["optIn"] => ({
    key,
    include,
    exclude: [],
    defaultExcludes,
    cacheSize: 0,
  });
  const ofFields = (alias: "netstat" | "vmstat"): Config["filters"]["netstatFields"] => {
    const text = collectors[alias].fields;
    // An empty regex matches everything.
    const given = text ? [{ text, place: place.at("collectors", alias, "fields") }] : [];
    return only(`collectors.${alias}.fields`, compilePatterns(given, "regexp"), text === undefined);
  };
  return {
    metrics: { key: "metrics", ...compileFilter(metrics) },
    optIn: only("metrics.opt_in", compilePatterns(metrics.opt_in), false),
    disks: { key: "collectors.disk.devices", ...compileFilter(disk.devices, withOlder(disk)) },
    mountPoints: ofFilesystem("mount_points"),
    filesystemTypes: ofFilesystem("fs_types"),
    filesystemDevices: ofFilesystem("devices"),
    interfaces: { key: "collectors.network.interfaces", ...compileFilter(network.interfaces, withOlder(network)) },
    links: { key: "collectors.netclass.interfaces", ...compileFilter(netclass.interfaces) },
    netstatFields: ofFields("netstat"),
    vmstatFields: ofFields("vmstat"),
    programs: { key: "collectors.programs.names", ...compileFilter(programs.names, withOlder(programs)) },
  };
}

function checkCollectors({ collectors: { programs, textfile } }: Config, place: Place): void {
  if (programs.enabled && !(programs.names.include ?? programs.include)?.patterns.length) {
    place
      .at("programs", "enabled")
      .fault("no program is named; set collectors.programs.names.include in the configuration file");
  }
  for (const { text, place } of textfile.directory) {
    const globs = text.split("/").filter((name) => /[*?[]/.test(name));
    compilePatterns(
      globs.map((name) => ({ text: name, place })),
      "glob",
    );
  }
}
