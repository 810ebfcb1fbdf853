"""The rules of macOS, imposed on a Linux process. A test calls `impose` from a `sitecustomize`, so workers obey too."""

import errno
import itertools
import mmap
import os
import socket
import sys
import sysconfig

PAGE = 16 << 10


def impose():
    import _posixshmem

    # These choose their code by the platform as they load, and must keep Linux's.
    for module in ("numpy", "numpy.random", "psutil", "subprocess", "ctypes", "multiprocessing.shared_memory"):
        __import__(module)
    sysconfig.get_config_vars()
    sys.platform = "darwin"
    for name in ("posix_fallocate", "sched_getaffinity", "O_TMPFILE", "memfd_create"):
        vars(os).pop(name, None)
    del socket.MSG_NOSIGNAL, sys.modules["psutil"].Process.cpu_affinity
    shm_open, truncate, pwrite, sendmsg = _posixshmem.shm_open, os.ftruncate, os.pwrite, socket.socket.sendmsg
    attempts = itertools.count()

    def refuse(code, condition):
        if condition:
            raise OSError(code, os.strerror(code))

    def is_segment(descriptor):
        return descriptor >= 0 and os.readlink(f"/proc/self/fd/{descriptor}").startswith("/dev/shm/")

    class SharedOnly(mmap.mmap):
        def __new__(cls, descriptor, length, **options):
            private = options.get("access") == mmap.ACCESS_COPY or options.get("flags", 0) & mmap.MAP_PRIVATE
            refuse(errno.EINVAL, private and is_segment(descriptor))
            return super().__new__(cls, descriptor, length, **options)

    def short_names(name, *arguments, **options):
        refuse(errno.ENAMETOOLONG, len(name) > 31)
        return shm_open(name, *arguments, **options)

    def sized_once_in_pages(descriptor, size):
        refuse(errno.EINVAL, is_segment(descriptor) and os.fstat(descriptor).st_size)
        truncate(descriptor, -(-size // PAGE) * PAGE if is_segment(descriptor) else size)

    def mapped_only(descriptor, *arguments):
        refuse(errno.ESPIPE, is_segment(descriptor))
        return pwrite(descriptor, *arguments)

    def often_full(self, *arguments):
        refuse(errno.EMSGSIZE, next(attempts) % 2 == 0)
        return sendmsg(self, *arguments)

    mmap.mmap, _posixshmem.shm_open, socket.socket.sendmsg = SharedOnly, short_names, often_full
    os.ftruncate, os.pwrite = sized_once_in_pages, mapped_only
