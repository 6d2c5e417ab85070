# Usage: stuck-in-exec.py COUNT FILE GO. Each of COUNT processes opens FILE and prints "o". Once GO exists, it calls exec,
# which closes FILE. If that is on FUSE, it then waits for the daemon, with the lock held that its files in /proc need.
#
# Newer kernels flush FILE before they take that lock. There a pipe that stays empty is mounted over each of those files,
# so run this in a mount namespace of its own. The last word printed, "locked" or "simulated", tells which it is.
import ctypes, os, signal, sys, threading, time

count, path, go = int(sys.argv[1]), sys.argv[2], sys.argv[3]
MS_BIND = 4096
reports, report = os.pipe()
children = []
for index in range(count):
    children.append(os.fork())
    if children[-1] == 0:
        with open("/proc/self/comm", "w") as comm:
            comm.write("stuck-with-a-long-name" if index % 2 else "stuck")
        file = open(path)
        os.write(1, b"o")
        while not os.path.exists(go):
            time.sleep(0.2)
        os.write(report, b"x")
        os.execv("/bin/sleep", ["sleep", "600"])


def end(*_):
    for pid in children:
        os.kill(pid, signal.SIGKILL)
    for pid in children:
        os.waitpid(pid, 0)
    os._exit(0)


signal.signal(signal.SIGTERM, end)
for _ in children:
    os.read(reports, 1)
time.sleep(0.5)
reader = threading.Thread(target=lambda: open(f"/proc/{children[0]}/stat").read(), daemon=True)
reader.start()
reader.join(2)
is_locked = reader.is_alive()
if not is_locked:
    pipe = f"{go}.{os.getpid()}"
    os.mkfifo(pipe)
    os.open(pipe, os.O_RDWR)
    mount = ctypes.CDLL(None, use_errno=True).mount
    for pid in children:
        for name in ["stat", "io", "cmdline", f"task/{pid}/stat", f"task/{pid}/io"]:
            if mount(pipe.encode(), f"/proc/{pid}/{name}".encode(), None, ctypes.c_ulong(MS_BIND), None):
                raise OSError(ctypes.get_errno(), f"cannot mount over /proc/{pid}/{name}")
print("", "locked" if is_locked else "simulated", flush=True)
time.sleep(600)
