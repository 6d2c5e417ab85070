// Joins the command into a few files, because Node takes a fifth of the start-up to load its modules one by one.
// Libraries stay outside, where npm can update them. What is imported on demand keeps a file of its own.
import { chmodSync } from "node:fs";

// rolldown's binary is an optional package, and OpenBSD and NetBSD have none. The compiler's own output runs as well.
const rolldown = await import("rolldown").catch((error) => {
  console.warn(`The command is left unbundled, and starts a little slower. rolldown: ${error.message.split(". ")[0]}`);
});

await rolldown?.build({
  input: "./src/cli/main.ts",
  platform: "node",
  external: /^[\w@][^:]*$/,
  output: { dir: "dist/cli", cleanDir: true, chunkFileNames: "[name].js" },
});
chmodSync("dist/cli/main.js", 0o755);
