// Joins the command into a few files, because Node takes a fifth of the start-up to load its modules one by one.
// Libraries stay outside, where npm can update them. What is imported on demand keeps a file of its own.
import { chmodSync } from "node:fs";
import { build } from "rolldown";

await build({
  input: "./src/cli/main.ts",
  platform: "node",
  external: /^[\w@][^:]*$/,
  output: { dir: "dist/cli", cleanDir: true, chunkFileNames: "[name].js" },
});
chmodSync("dist/cli/main.js", 0o755);
