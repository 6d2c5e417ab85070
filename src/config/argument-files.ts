import { ConfigError } from "../support/errors.js";
import { guessesIn, savedText } from "../support/text.js";
import { readSmallFile } from "./small-file.js";

const MAX_FILES = 100;

export interface Argument {
  readonly text: string;
  /** `FILE:LINE: ` to put before a message, or "" for the command line itself. */
  readonly origin: string;
}

/**
 * Puts the lines of FILE in the place of each `@FILE`, unless that is the value of the flag before it.
 * Throws a ConfigError for a file that cannot be read.
 */
export function expandArguments(
  args: readonly string[],
  takesValue: (arg: string) => boolean,
): { expanded: Argument[]; warnings: string[] } {
  const expanded: Argument[] = [];
  const warnings: string[] = [];
  let files = 0;

  function add({ text, origin }: Argument): void {
    if (!text.startsWith("@") || takesValue(expanded.at(-1)?.text ?? "")) {
      expanded.push({ text, origin });
      return;
    }
    const file = text.slice(1);
    if (file === "") throw new ConfigError(`${origin}@ needs the name of a file of arguments, as in @args.txt`);
    if (++files > MAX_FILES)
      throw new ConfigError(`${origin}${text}: over ${MAX_FILES} argument files are read; does one name itself?`);
    const bytes = readSmallFile(file);
    warnings.push(...guessesIn(bytes, file));
    for (const [index, raw] of savedText(bytes).split("\n").entries()) {
      const line = raw.trim();
      if (line === "" || line.startsWith("#")) continue;
      const origin = `${file}:${index + 1}: `;
      if (/^--[\w.-]+(?:=|\s+)(?:".*"|'.*')$|\s(?:\\|#.*|--\w.*)$/.test(line))
        warnings.push(`${origin}no shell reads this file, so all of the line is one argument, as it stands`);
      // A flag's name has no space in it, so what follows one can only be its value.
      const [, name = "", value] = /^(--[\w.-]+)\s+([^=\s].*)$/.exec(line) ?? [];
      for (const part of value && takesValue(name) ? [name, value] : [line]) add({ text: part, origin });
    }
  }

  for (const text of args) add({ text, origin: "" });
  return { expanded, warnings };
}
