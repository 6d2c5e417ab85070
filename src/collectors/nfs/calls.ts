/**
 * The names of the calls that the kernel counts, by position. Each is the protocol's or the kernel's name and then,
 * after a colon, node_exporter's `method` where it has a series. `-` holds the place of a number that no call has.
 */

export interface Call {
  readonly name?: string;
  readonly method?: string;
}

const calls = (list: string): Call[] =>
  list.split(/\s+/).map((entry) => {
    const [name, method] = entry.split(":");
    return name === "-" ? {} : { name, method };
  });

/** RFC 1094 */
export const PROCEDURES_2 = calls(`NULL:Null GETATTR:GetAttr SETATTR:SetAttr ROOT:Root LOOKUP:Lookup READLINK:ReadLink
  READ:Read WRITECACHE:WrCache WRITE:Write CREATE:Create REMOVE:Remove RENAME:Rename LINK:Link SYMLINK:SymLink
  MKDIR:MkDir RMDIR:RmDir READDIR:ReadDir STATFS:FsStat`);

/** RFC 1813 */
export const PROCEDURES_3 = calls(`NULL:Null GETATTR:GetAttr SETATTR:SetAttr LOOKUP:Lookup ACCESS:Access
  READLINK:ReadLink READ:Read WRITE:Write CREATE:Create MKDIR:MkDir SYMLINK:SymLink MKNOD:MkNod REMOVE:Remove
  RMDIR:RmDir RENAME:Rename LINK:Link READDIR:ReadDir READDIRPLUS:ReadDirPlus FSSTAT:FsStat FSINFO:FsInfo
  PATHCONF:PathConf COMMIT:Commit`);

/** RFC 7530 */
export const PROCEDURES_4 = calls("NULL COMPOUND");

/** The client counts each COMPOUND by its purpose: `NFSPROC4_CLNT_*` in the kernel's include/linux/nfs4.h. */
export const CLIENT_OPERATIONS_4 = calls(`NULL:Null READ:Read WRITE:Write COMMIT:Commit OPEN:Open
  OPEN_CONFIRM:OpenConfirm OPEN_NOATTR:OpenNoattr OPEN_DOWNGRADE:OpenDowngrade CLOSE:Close SETATTR:Setattr
  FSINFO:FsInfo RENEW:Renew SETCLIENTID:SetClientID SETCLIENTID_CONFIRM:SetClientIDConfirm LOCK:Lock LOCKT:Lockt
  LOCKU:Locku ACCESS:Access GETATTR:Getattr LOOKUP:Lookup LOOKUP_ROOT:LookupRoot REMOVE:Remove RENAME:Rename LINK:Link
  SYMLINK:Symlink CREATE:Create PATHCONF:Pathconf STATFS:StatFs READLINK:ReadLink READDIR:ReadDir
  SERVER_CAPS:ServerCaps DELEGRETURN:DelegReturn GETACL:GetACL SETACL:SetACL FS_LOCATIONS:FsLocations
  RELEASE_LOCKOWNER:ReleaseLockowner SECINFO:Secinfo FSID_PRESENT:FsidPresent EXCHANGE_ID:ExchangeID
  CREATE_SESSION:CreateSession DESTROY_SESSION:DestroySession SEQUENCE:Sequence GET_LEASE_TIME:GetLeaseTime
  RECLAIM_COMPLETE:ReclaimComplete LAYOUTGET:LayoutGet GETDEVICEINFO:GetDeviceInfo LAYOUTCOMMIT:LayoutCommit
  LAYOUTRETURN:LayoutReturn SECINFO_NO_NAME:SecinfoNoName TEST_STATEID:TestStateID FREE_STATEID:FreeStateID
  GETDEVICELIST:GetDeviceList BIND_CONN_TO_SESSION:BindConnToSession DESTROY_CLIENTID:DestroyClientID SEEK:Seek
  ALLOCATE:Allocate DEALLOCATE:DeAllocate LAYOUTSTATS:LayoutStats CLONE:Clone COPY OFFLOAD_CANCEL LOOKUPP LAYOUTERROR
  COPY_NOTIFY GETXATTR SETXATTR LISTXATTRS REMOVEXATTR READ_PLUS OFFLOAD_STATUS`);

/** RFC 7530, 8881, 7862 and 8276 */
export const SERVER_OPERATIONS_4 = calls(`- - - ACCESS:Access CLOSE:Close COMMIT:Commit CREATE:Create
  DELEGPURGE:DelegPurge DELEGRETURN:DelegReturn GETATTR:GetAttr GETFH:GetFH LINK:Link LOCK:Lock LOCKT:Lockt LOCKU:Locku
  LOOKUP:Lookup LOOKUPP:LookupRoot NVERIFY:Nverify OPEN:Open OPENATTR:OpenAttr OPEN_CONFIRM:OpenConfirm
  OPEN_DOWNGRADE:OpenDgrd PUTFH:PutFH PUTPUBFH PUTROOTFH READ:Read READDIR:ReadDir READLINK:ReadLink REMOVE:Remove
  RENAME:Rename RENEW:Renew RESTOREFH:RestoreFH SAVEFH:SaveFH SECINFO:SecInfo SETATTR:SetAttr SETCLIENTID:SetClientID
  SETCLIENTID_CONFIRM:SetClientIDConfirm VERIFY:Verify WRITE:Write RELEASE_LOCKOWNER:RelLockOwner BACKCHANNEL_CTL
  BIND_CONN_TO_SESSION EXCHANGE_ID CREATE_SESSION DESTROY_SESSION FREE_STATEID GET_DIR_DELEGATION GETDEVICEINFO
  GETDEVICELIST LAYOUTCOMMIT LAYOUTGET LAYOUTRETURN SECINFO_NO_NAME SEQUENCE SET_SSV TEST_STATEID WANT_DELEGATION
  DESTROY_CLIENTID RECLAIM_COMPLETE ALLOCATE COPY COPY_NOTIFY DEALLOCATE IO_ADVISE LAYOUTERROR LAYOUTSTATS
  OFFLOAD_CANCEL OFFLOAD_STATUS READ_PLUS SEEK WRITE_SAME CLONE GETXATTR SETXATTR LISTXATTRS REMOVEXATTR`);
