// Stands in for the PowerShell that systeminformation keeps running: it takes scripts on standard input, and gives
// the answer whose name is a word of the script.
const { readdirSync, readFileSync } = require("node:fs");

const folder = `${process.env.REPLAY}/answers`;
const PREFIX = "powershell.exe.";
const JOB = /\$__id = '(\w+)';\s*\$__end = '(\w+)';\s*\$__script = (.*)\n/;

let input = "";
process.stdin.setEncoding("utf8").on("data", (chunk) => {
  input += chunk;
  for (let job = JOB.exec(input); job; job = JOB.exec(input)) {
    const [text, id, end, script] = job;
    input = input.slice(job.index + text.length);
    const words = script.split(/[^\w-]+/);
    const name = readdirSync(folder).find(
      (name) => name.startsWith(PREFIX) && words.includes(name.slice(PREFIX.length)),
    );
    const out = name ? readFileSync(`${folder}/${name}`, "utf8").replaceAll("\n", "\r\n") : "";
    process.stdout.write(`${JSON.stringify({ id, ok: true, out })}\r\n${end}\r\n`);
  }
});
