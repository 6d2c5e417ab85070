// Stands in for PowerShell: it takes a script a line, and gives the answer whose name is a word of the script.
// It runs nothing, but like Select-Object it gives the properties that were asked for, and null for those it lacks.
const { appendFileSync, readdirSync, readFileSync } = require("node:fs");

const folder = `${process.env.REPLAY}/answers`;
const PREFIX = "powershell.exe.";

function answer(script) {
  const words = script.split(/[^\w-]+/);
  const name = readdirSync(folder).find((name) => name.startsWith(PREFIX) && words.includes(name.slice(PREFIX.length)));
  if (!name) return { error: "Ungültige Klasse" };
  appendFileSync(`${process.env.REPLAY}/queries.log`, `${name.slice(PREFIX.length)}\n`);
  const text = readFileSync(`${folder}/${name}`, "utf8");
  if (!text.startsWith("[")) return { error: text };

  const rows = JSON.parse(text).filter(({ DeviceID }) => !DeviceID || script.includes(`DeviceID='${DeviceID}'`));
  const sizes = JSON.parse(readFileSync(`${process.env.REPLAY}/statfs.json`, "utf8"));
  // Windows would wait for a dead drive too.
  if (rows.some(({ DeviceID }) => sizes[`${DeviceID}\\`] === "hang")) return undefined;
  const selected = /Select-Object ([\w,]+)/.exec(script)[1].split(",");
  return { rows: rows.map((row) => Object.fromEntries(selected.map((key) => [key, row[key] ?? null]))) };
}

require("node:readline")
  .createInterface(process.stdin)
  .on("line", (script) => {
    const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
    const json = JSON.stringify(answer(script))?.replace(/[^ -~]/g, escaped);
    if (json) process.stdout.write(`${json}\r\n`);
  });
