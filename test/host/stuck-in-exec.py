# Usage: stuck-in-exec.py COUNT FILE GO. Each of COUNT processes opens FILE and prints "o". Once GO exists, it prints "x"
# and calls exec, which closes FILE. If that is on FUSE, it then waits for the daemon, with the process's lock held.
import os, sys, time

count, path, go = int(sys.argv[1]), sys.argv[2], sys.argv[3]
for index in range(count):
    if os.fork() == 0:
        with open("/proc/self/comm", "w") as comm:
            comm.write("stuck-with-a-long-name" if index % 2 else "stuck")
        file = open(path)
        os.write(1, b"o")
        while not os.path.exists(go):
            time.sleep(0.2)
        os.write(1, b"x")
        os.execv("/bin/sleep", ["sleep", "600"])
time.sleep(600)
