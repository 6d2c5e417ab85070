import { spawnSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { PROJECT, tempFolder } from "../support/hosts.js";

type Manifest = { apiVersion: string; kind: string };

const require = createRequire(import.meta.url);

function moduleOf({ apiVersion, kind }: Manifest) {
  const models = apiVersion.startsWith("monitoring.") ? "@kubernetes-models/prometheus-operator" : "kubernetes-models";
  return `${models}/${apiVersion}/${kind}`;
}

/** What the schemas of Kubernetes and of the Prometheus Operator object to. */
export function manifestFaults(manifests: Manifest[]) {
  // The autoscaler's API is in neither package.
  const known = manifests.filter(({ kind }) => kind !== "VerticalPodAutoscaler");
  const distinct = [...new Map(known.map((manifest) => [JSON.stringify(manifest), manifest])).values()];
  return [...distinct.flatMap(wrongValues), ...unknownFields(distinct)];
}

function wrongValues(manifest: Manifest) {
  const Model = require(moduleOf(manifest))[manifest.kind];
  try {
    new Model(manifest).validate();
    return [];
  } catch (error) {
    return [`${manifest.kind}: ${(error as Error).message}`];
  }
}

/** The validators let unknown fields pass. The compiler does not, in a literal of the schema's type. */
function unknownFields(manifests: Manifest[]) {
  const literals = manifests.map(
    (manifest, at) =>
      `export const m${at}: import("${moduleOf(manifest)}").I${manifest.kind} = ${JSON.stringify(manifest)};\n`,
  );
  const compilerOptions = { noEmit: true, strict: true, skipLibCheck: true, module: "preserve", types: [] };
  const folder = tempFolder({
    "manifests.ts": literals.join(""),
    "tsconfig.json": JSON.stringify({ compilerOptions }),
  });
  symlinkSync(join(PROJECT, "node_modules"), join(folder, "node_modules"));
  const { status, stdout, stderr } = spawnSync(process.execPath, [require.resolve("typescript/bin/tsc")], {
    cwd: folder,
    encoding: "utf8",
  });
  return status === 0 ? [] : [stdout + stderr];
}
