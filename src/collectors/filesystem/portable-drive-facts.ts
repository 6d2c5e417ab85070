// https://learn.microsoft.com/windows/win32/cimwin32prov/win32-logicaldisk
import { numberOf, type PowerShell } from "../../host/portable-powershell.js";

/** What only Windows's management interface says of a drive. */
export interface DriveFacts {
  readonly type: string;
  /** Most drives say "access unknown", so none is called writable. */
  readonly readOnly: true | undefined;
  readonly kind: "fixed" | "network" | "removable";
  readonly totalBytes: number;
  readonly freeBytes: number;
}

const KINDS: Readonly<Record<number, DriveFacts["kind"]>> = { 3: "fixed", 4: "network" };

/** By drive, such as `C:`. Name only drives that have just answered: the query waits for each that it covers. */
export async function describeDrives(powerShell: PowerShell, drives: string[]): Promise<Map<string, DriveFacts>> {
  const filter = drives.map((drive) => `DeviceID='${drive}'`).join(" OR ");
  const rows = await powerShell.query(
    `Get-CimInstance Win32_LogicalDisk -Filter "${filter}" | Select-Object DeviceID,DriveType,FileSystem,Access,Size,FreeSpace`,
  );
  return new Map(
    rows.map(({ DeviceID, DriveType, FileSystem, Access, Size, FreeSpace }) => [
      String(DeviceID),
      {
        type: String(FileSystem ?? "").toLowerCase(),
        readOnly: Access === 1 || undefined,
        kind: KINDS[numberOf(DriveType)] ?? "removable",
        totalBytes: numberOf(Size),
        freeBytes: numberOf(FreeSpace),
      },
    ]),
  );
}
