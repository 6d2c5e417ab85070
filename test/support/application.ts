import { cpSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { type Files, PROJECT, tempFolder } from "./hosts.js";

/** A folder outside the checkout, with these files and the built package among its modules. */
export function application(files: Files) {
  const folder = tempFolder(files);
  const installed = join(folder, "node_modules/system-exporter");
  mkdirSync(installed, { recursive: true });
  for (const name of ["package.json", "dist"]) cpSync(join(PROJECT, name), join(installed, name), { recursive: true });
  for (const name of readdirSync(join(PROJECT, "node_modules")))
    symlinkSync(join(PROJECT, "node_modules", name), join(folder, "node_modules", name));
  return folder;
}
