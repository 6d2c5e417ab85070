// Loaded before the command: Node then says what os.json in $REPLAY says, as it would on that system.
const { ChildProcess } = require("node:child_process");
const { readFileSync } = require("node:fs");
const os = require("node:os");

const host = () => JSON.parse(readFileSync(`${process.env.REPLAY}/os.json`, "utf8"));
const { platform, arch } = host();
const real = process.platform;

for (const name of Object.keys(host())) os[name] = () => host()[name];
require("node:module").syncBuiltinESMExports();

Object.defineProperty(process, "arch", { value: arch });
// Node's own modules still have to work on this machine.
Object.defineProperty(process, "platform", {
  get: () => (/[( ]node:/.test(new Error().stack.split("\n")[2]) ? real : platform),
});

// A command that is named by its path is looked for among the replayed ones too.
const { spawn } = ChildProcess.prototype;
ChildProcess.prototype.spawn = function (options) {
  return spawn.call(this, { ...options, args: options.args.map((arg) => arg.replace(/^\/sbin\//, "")) });
};
