import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT, tempFolder } from "../support/hosts.js";
import { needs } from "../support/programs.js";

const git = (args: string[], input?: string) => execFileSync("git", args, { cwd: PROJECT, encoding: "utf8", input });

test("a checkout for Windows has every file, with the bytes that were committed", (context) => {
  needs(context, "git");
  if (!existsSync(join(PROJECT, ".git"))) context.skip("needs a git checkout");
  const files = git(["ls-files", "-z", "--format=%(objectname) %(path)"]).split("\0").slice(0, -1);
  const paths = files.map((file) => file.replace(/^\w+ /, ""));
  // git refuses the whole checkout for one name that Windows cannot have.
  expect(paths.filter((path) => /[:*?"<>|\\]|[. ](?:\/|$)|(?:^|\/)(?:aux|con|nul|prn)(?:[./]|$)/i.test(path))).toEqual(
    [],
  );
  expect(new Set(paths.map((path) => path.toLowerCase())).size).toBe(paths.length);

  const folder = tempFolder();
  git(["-c", "core.autocrlf=true", "-c", "core.symlinks=false", "checkout-index", "--all", `--prefix=${folder}/`]);
  const written = paths.map((path) => `${folder}/${path}\n`).join("");
  const hashes = git(["hash-object", "--no-filters", "--stdin-paths"], written).split("\n");
  expect(paths.filter((path, index) => files[index] !== `${hashes[index]} ${path}`)).toEqual([]);
});
