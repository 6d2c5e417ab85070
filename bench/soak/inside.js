// The first process of a scenario's namespaces, started by run.js.
import { execFileSync } from "node:child_process";

if (process.pid !== 1) throw new Error("this makes mounts, so it runs only in the namespaces that run.js gives it");

const [name, folder] = process.argv.slice(2);
execFileSync("ip", ["link", "set", "lo", "up"]);
execFileSync("mount", ["-t", "tmpfs", "soak", folder]);
const { run } = await import(`./${name}.js`);
await run(folder);
// Whatever the scenario has left running ends with this process.
process.exit();
