// The entry for `require`. It gives the same module; it is here for its types, which TypeScript's `node16` mode
// will not take from an ES module.
import type * as Library from "./index.js" with { "resolution-mode": "import" };

const library: typeof Library = require("./index.js");

declare namespace library {
  export type CustomCollector = Library.CustomCollector;
  export type ExporterOptions = Library.ExporterOptions;
  export type FilterConfig = Library.FilterConfig;
  export type SystemExporter = Library.SystemExporter;
}

export = library;
