// A real PowerShell runs the exporter's scripts. Only the two commands that need Windows answer from the fixture.
import { join } from "node:path";
import { expect, test } from "vitest";
import { PROJECT, tempFolder } from "../support/hosts.js";
import type { Page } from "../support/page.js";
import { needs } from "../support/programs.js";
import { only, replay } from "./replay.js";

const PWSH = join(PROJECT, ".tools/powershell/powershell/pwsh");

const WINDOWS_COMMANDS = `
function Read-Answer($Name) { Get-Content -Raw "$env:REPLAY/answers/powershell.exe.$Name" | ConvertFrom-Json }
function Get-CimInstance { [CmdletBinding()] param($ClassName, [string]$Filter, [string[]]$Property) Read-Answer $ClassName }
function Get-NetAdapterStatistics { [CmdletBinding()] param() Read-Answer Get-NetAdapterStatistics }
`;

const hostSamples = (page: Page) => page.samples.filter(({ name }) => /^system_(?!exporter)/.test(name));

test.for(["FullLanguage", "ConstrainedLanguage"])("the queries work in the mode %s", async (mode, context) => {
  needs(context, "linux", PWSH);
  const folder = tempFolder({
    "Windows/Windows.psm1": WINDOWS_COMMANDS,
    first: `Import-Module Windows; $ExecutionContext.SessionState.LanguageMode = '${mode}'\n`,
  });
  const host = replay("windows");
  const collectors = only("cpu", "disk", "filesystem", "network", "paging");
  const expected = hostSamples(await host.print(...collectors));

  host.install(
    "powershell.exe",
    `#!/bin/sh
export HOME="${folder}" PSModulePath="${folder}" POWERSHELL_TELEMETRY_OPTOUT=1 POWERSHELL_UPDATECHECK=Off
export DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1
/bin/cat "${folder}/first" - | "${PWSH}" "$@"
`,
  );
  const page = await host.print(...collectors, "--collector.processes");
  expect(page.failures()).toEqual({});
  expect(hostSamples(page).filter(({ name }) => name !== "system_process_count")).toEqual(expected);
  expect(page.labelValues("system_network_io_bytes_total", "network_interface_name")).toContain("vEthernet (Büro)");
  // These are this machine's.
  expect(page.value("system_process_count")).toBeGreaterThan(1);

  host.change({ "powershell.exe.Get-NetAdapterStatistics": null });
  expect((await host.print(...only("disk", "network"))).failures()).toEqual({ network: "no_data" });
});
