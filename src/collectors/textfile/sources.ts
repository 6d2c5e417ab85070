import { loading, type Reader } from "../../host/pass.js";
import { once } from "../../host/source.js";
import type { Context } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { flag, texts } from "../../options/fields.js";
import { compilePatterns } from "../../options/filter-fields.js";
import type { Textfiles } from "./reading.js";

export const textfileOptions = options(
  { directory: flag("FOLDER", texts("Folder of *.prom files to serve; may be a glob.")) },
  ({ enabled, directory }) => {
    for (const { text, place } of directory) {
      const globs = text.split("/").filter((name) => /[*?[]/.test(name));
      compilePatterns(
        globs.map((name) => ({ text: name, place })),
        "glob",
      );
    }
    return {
      enabled: enabled ?? (directory.length > 0 || undefined),
      folders: directory.map(({ text }) => text).filter((folder) => folder !== ""),
    };
  },
);

export const textfiles = once(({ host, isTaken }: Context): Reader<Textfiles> => {
  const { folders } = host.settings(textfileOptions);
  if (folders.length === 0) return async () => ({ files: [], families: [] });
  const gather = loading(
    import("./gather.js").then(({ gatherTextfiles }) => gatherTextfiles(folders, isTaken, host.log)),
  );
  return async (pass, fail) => {
    const reading = await gather(pass, fail);
    if (reading?.folderError !== undefined) fail(reading.folderError);
    return reading;
  };
});
