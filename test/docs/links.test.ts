import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT } from "../support/hosts.js";

const docs = readdirSync(join(PROJECT, "docs")).filter((name) => name.endsWith(".md"));
const prose = (path: string) => readFileSync(path, "utf8").replace(/^```.*?^```/gms, "");
const anchors = (path: string) =>
  [...prose(path).matchAll(/^#+ (.*)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.for(["README.md", ...docs.map((name) => `docs/${name}`)])("the links in %s lead somewhere", (name) => {
  const path = join(PROJECT, name);
  const broken = [...prose(path).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const target = file ? join(dirname(path), file) : path;
    return !existsSync(target) || (anchor && !anchors(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the README lists every page of the docs", () => {
  const readme = prose(join(PROJECT, "README.md"));
  expect(docs.filter((name) => !readme.includes(`(docs/${name})`))).toEqual([]);
});
