import { loading, type Reader } from "../../host/pass.js";
import { once } from "../../host/source.js";
import type { Context } from "../../metrics/collector.js";
import { options } from "../../options/collector-options.js";
import { count, flag, texts } from "../../options/fields.js";
import { compilePatterns } from "../../options/filter-fields.js";
import type { Textfiles } from "./reading.js";

export const textfileOptions = options(
  {
    directory: flag("FOLDER", texts("Folder of *.prom files to serve; may be a glob.")),
    max_bytes: flag(
      "N",
      count("Most bytes of all files together; the largest are skipped. 0 is no limit.", 0, 20 * 2 ** 20),
    ),
  },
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

export const textfiles = once((context: Context): Reader<Textfiles> => {
  const { host, servesNode } = context;
  const { folders, max_bytes: maxBytes, attributes } = host.settings(textfileOptions);
  if (folders.length === 0) return async () => ({ files: [], families: [], folderErrors: [] });
  const settings = { folders, maxBytes, servesNode, speller: context.speller(attributes) };
  return loading(import("./reader.js").then(({ textfilesReader }) => textfilesReader(context, settings)));
});
