import type { FilterRules } from "../filter/filter.js";
import { compilePattern, type MatchType, type Pattern } from "../filter/pattern.js";
import { quoted } from "../support/spelling.js";
import {
  choice,
  count,
  type Field,
  flag,
  hidden,
  type InputOf,
  type OneOrMore,
  type Placed,
  placed,
  refined,
  section,
  text,
  texts,
  toggle,
  type ValueOf,
} from "./fields.js";
import { isRecord, type Place } from "./place.js";

const DEFAULT_CACHE_SIZE = 10_000;
const MATCH_TYPES = ["strict", "glob", "regexp"] as const;

const matchTypeFields = {
  match_type: choice("Makes every pattern of this kind, with no other syntax.", MATCH_TYPES),
  type: hidden(choice("The same as match_type.", MATCH_TYPES)),
};

const cacheFields = {
  cache_enabled: toggle("Remember verdicts. On unless set to false."),
  cache_maxentries: count(`Most verdicts to remember; ${DEFAULT_CACHE_SIZE} unless set.`, 0),
};

const olderCache = section({
  ...cacheFields,
  cacheenabled: cacheFields.cache_enabled,
  cachemaxnumentries: cacheFields.cache_maxentries,
});
const listFields = {
  devices: texts("Devices."),
  interfaces: texts("Interfaces."),
  names: texts("Programs."),
  metric_names: texts("Metrics."),
  fs_types: texts("Filesystem types."),
  mount_points: texts("Mount points."),
};

/** One list in the OpenTelemetry Collector's spelling: `{devices: [...], match_type: regexp}`. */
const collectorList = section({ ...listFields, ...matchTypeFields, regexp_config: olderCache, regexp: olderCache });

export interface PatternList {
  readonly place: Place;
  readonly patterns: readonly Placed[];
  readonly matchType?: MatchType | undefined;
  readonly cacheEnabled?: boolean | undefined;
  readonly cacheSize?: number | undefined;
}

export type ListField = Field<OneOrMore<string> | InputOf<typeof collectorList>, PatternList | undefined>;

/** A pattern, a list of them, or a block in the Collector's spelling, whose list stands under `listKey`. */
export function patternList(description: string, listKey?: keyof typeof listFields): ListField {
  const properties = Object.entries(collectorList.schema.properties ?? {}).filter(
    ([key]) => !(key in listFields) || key === (listKey ?? key),
  );
  return {
    schema: {
      type: ["string", "array", "object"],
      description,
      items: { type: "string" },
      properties: Object.fromEntries(properties),
      additionalProperties: false,
    },
    read(input, place) {
      if (input === undefined || input === null) return undefined;
      if (!isRecord(input)) return { place, patterns: placed(input as OneOrMore<string>, place) };
      const { match_type, type, regexp_config, regexp, ...lists } = collectorList.read(input, place);
      const caches = [regexp_config, regexp];
      return {
        place,
        patterns: Object.values(lists).flat(),
        matchType: match_type ?? type,
        cacheEnabled: caches
          .map((cache) => cache.cache_enabled ?? cache.cacheenabled)
          .find((value) => value !== undefined),
        cacheSize: caches
          .map((cache) => cache.cache_maxentries ?? cache.cachemaxnumentries)
          .find((value) => value !== undefined),
      };
    },
  };
}

/** The Collector's place for a list, beside our filter's key rather than under it. */
export function olderList(listKey: keyof typeof listFields): ListField {
  return hidden(patternList(`The OpenTelemetry Collector's spelling of a filter on ${listKey}.`, listKey));
}

export const filterOptions = {
  ...matchTypeFields,
  default_excludes: toggle("Apply the built-in excludes, where there are any.", true),
  ...cacheFields,
};

export function filterSection(description: string, listKey?: keyof typeof listFields) {
  const lists = {
    include: patternList("A value passes only if it matches. Without it, every value does.", listKey),
    exclude: patternList("A value that matches does not pass.", listKey),
  };
  return section({ ...lists, ...filterOptions }, description);
}

type FilterSettings = ValueOf<ReturnType<typeof filterSection>>;

interface Surroundings {
  readonly olderInclude?: PatternList | undefined;
  readonly olderExclude?: PatternList | undefined;
  readonly paths?: boolean;
}

export function compileFilter(
  filter: FilterSettings,
  { olderInclude, olderExclude, paths }: Surroundings = {},
): FilterRules {
  const [include, exclude] = [
    [filter.include, olderInclude],
    [filter.exclude, olderExclude],
  ].map(([list, older]) => {
    if (list && older) older.place.fault("this list is given in two spellings; keep one of them");
    return list ?? older;
  });
  const compile = (list: PatternList | undefined): Pattern[] =>
    compilePatterns(list?.patterns ?? [], list?.matchType ?? filter.match_type ?? filter.type, paths);
  const cached = filter.cache_enabled ?? include?.cacheEnabled ?? exclude?.cacheEnabled ?? true;
  // The Collector means "no limit" by 0. Here the cache is always bounded.
  const cacheSize = (filter.cache_maxentries ?? include?.cacheSize ?? exclude?.cacheSize) || DEFAULT_CACHE_SIZE;
  return {
    include: compile(include),
    exclude: compile(exclude),
    defaultExcludes: filter.default_excludes,
    cacheSize: cached ? cacheSize : 0,
  };
}

export function compilePatterns(patterns: readonly Placed[], kind?: MatchType, paths?: boolean): Pattern[] {
  return patterns.flatMap(({ text, place }) => {
    try {
      return [compilePattern(text, { matchType: kind, paths })];
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      place.fault(`${quoted(text)} ${error.message}`);
      return [];
    }
  });
}

export type KeyedRules = FilterRules & { readonly key: string };

/** A collector's filter, with the lists that stand beside it in the Collector's spelling. */
export function collectorFilter(
  filter: FilterSettings,
  place: Place,
  older: { readonly include?: PatternList | undefined; readonly exclude?: PatternList | undefined } = {},
  paths = false,
): KeyedRules {
  const surroundings = { olderInclude: older.include, olderExclude: older.exclude, paths };
  return { key: place.key, ...compileFilter(filter, surroundings) };
}

/** Rules that let only these patterns pass, or all values if there is none. */
export function onlyRules(key: string, include: readonly Pattern[], defaultExcludes: boolean): KeyedRules {
  return { key, include, exclude: [], defaultExcludes, cacheSize: 0 };
}

/** One regex in Go's syntax, as node_exporter's flags take it, that says which values to serve in place of its choice. */
export function choiceRegex(what: string): Field<string, KeyedRules> {
  const field = flag("REGEX", text(`Which ${what} to serve, in place of node_exporter's choice.`));
  // An empty regex matches everything.
  return refined(field, (given, place) =>
    onlyRules(place.key, compilePatterns(given ? [{ text: given, place }] : [], "regexp"), given === undefined),
  );
}

/** One regex in Go's syntax, as a flag too. Nothing if it is unset or empty, and then no regex engine is loaded. */
export function regex(description: string): Field<string, Pattern | undefined> {
  return refined(
    flag("REGEX", text(description)),
    (given, place) => compilePatterns(given ? [{ text: given, place }] : [], "regexp")[0],
  );
}

export function passesRegexes(include: Pattern | undefined, exclude: Pattern | undefined): (value: string) => boolean {
  return (value) => (include?.matches(value) ?? true) && !exclude?.matches(value);
}
