// A seccomp filter stops each system call that names a file until this code has taken note of it. The call then goes on
// unchanged. That needs no privilege, and sees static programs too. `close`, `read` and `fork` are never trapped.

#include "launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#if defined(__x86_64__)
#define NATIVE_ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define NATIVE_ARCHITECTURE AUDIT_ARCH_AARCH64
#else
#error "the launcher knows the system calls of x86-64 and AArch64"
#endif

// The headers may be older than the kernel.
#define WAIT_KILLABLE_RECV (1UL << 5)
#define SET_LISTENER_FLAGS _IOW('!', 4, __u64)
#define SYNC_WAKE_UP 1UL
#define LET_CALL_CONTINUE 1U
enum { PIDFD_SEND_SIGNAL = 424, IO_URING_SETUP = 425, OPENAT2 = 437, FACCESSAT2 = 439, FIRST_X32_CALL = 0x40000000 };

enum { NONE = -1, PAGE = 4096, FIRST_REAL_TIME_SIGNAL = 34 };

// A path among the arguments of a system call. The numbers are positions of arguments.
typedef struct {
  int call, directory, path;
  Access access;
  bool follows_link;
  // Of the flags that may hold AT_SYMLINK_NOFOLLOW, or of those of `open`.
  int flags;
} Use;

static const Use USES[] = {
    {SYS_openat, 0, 1, READ, true, 2},
    {OPENAT2, 0, 1, READ, true, 2},
    {SYS_newfstatat, 0, 1, LOOK, true, 3},
    {SYS_statx, 0, 1, LOOK, true, 2},
    {SYS_faccessat, 0, 1, LOOK, true, NONE},
    {FACCESSAT2, 0, 1, LOOK, true, 3},
    {SYS_readlinkat, 0, 1, LOOK, false, NONE},
    {SYS_chdir, NONE, 0, LOOK, true, NONE},
    {SYS_fchdir, 0, NONE, LOOK, true, NONE},
    {SYS_execve, NONE, 0, EXECUTE, true, NONE},
    {SYS_execveat, 0, 1, EXECUTE, true, 4},
    {SYS_getdents64, 0, NONE, LIST, true, NONE},
    {SYS_truncate, NONE, 0, MODIFY, true, NONE},
    {SYS_fchmodat, 0, 1, RESTAMP, true, NONE},
    {SYS_mkdirat, 0, 1, CREATE, false, NONE},
    {SYS_mknodat, 0, 1, CREATE, false, NONE},
    {SYS_symlinkat, 1, 2, CREATE, false, NONE},
    {SYS_unlinkat, 0, 1, REMOVE, false, NONE},
    // A file that gets a new name has been read, as far as anyone can tell afterwards.
    {SYS_linkat, 0, 1, READ, false, NONE},
    {SYS_linkat, 0, 1, RESTAMP, false, NONE},
    {SYS_linkat, 2, 3, CREATE, false, NONE},
#define RENAME(call, from_directory, from, to_directory, to)                                       \
  {call, from_directory, from, READ, false, NONE}, {call, from_directory, from, REMOVE, false, NONE}, \
      {call, to_directory, to, REPLACE, false, NONE}
    RENAME(SYS_renameat, 0, 1, 2, 3),
    RENAME(SYS_renameat2, 0, 1, 2, 3),
#ifdef __x86_64__
    RENAME(SYS_rename, NONE, 0, NONE, 1),
    {SYS_open, NONE, 0, READ, true, 1},
    {SYS_creat, NONE, 0, REPLACE, true, NONE},
    {SYS_stat, NONE, 0, LOOK, true, NONE},
    {SYS_lstat, NONE, 0, LOOK, false, NONE},
    {SYS_access, NONE, 0, LOOK, true, NONE},
    {SYS_readlink, NONE, 0, LOOK, false, NONE},
    {SYS_getdents, 0, NONE, LIST, true, NONE},
    {SYS_chmod, NONE, 0, RESTAMP, true, NONE},
    {SYS_mkdir, NONE, 0, CREATE, false, NONE},
    {SYS_mknod, NONE, 0, CREATE, false, NONE},
    {SYS_symlink, NONE, 1, CREATE, false, NONE},
    {SYS_unlink, NONE, 0, REMOVE, false, NONE},
    {SYS_rmdir, NONE, 0, REMOVE, false, NONE},
    {SYS_link, NONE, 0, READ, false, NONE},
    {SYS_link, NONE, 0, RESTAMP, false, NONE},
    {SYS_link, NONE, 1, CREATE, false, NONE},
#endif
};

// After one of these, a path means something else to the command than to the launcher.
static const int CHANGES_OF_VIEW[] = {SYS_chroot, SYS_pivot_root, SYS_mount, SYS_setns};
// Signals that a program may get in the ordinary course of its work, as it may the real-time ones. The others end it,
// need a terminal, or are Go's, which sets SA_RESTART.
static const int ROUTINE_SIGNALS[] = {SIGCHLD, SIGALRM, SIGVTALRM, SIGPROF, SIGUSR1, SIGUSR2, SIGHUP};
// Calls that send a signal, with the position of its number, and calls that set a timer.
static const struct {
  int call, signal;
} SENDERS[] = {
    {SYS_kill, 1},         {SYS_tkill, 1},           {SYS_tgkill, 2}, {SYS_rt_sigqueueinfo, 1}, {PIDFD_SEND_SIGNAL, 1},
    {SYS_setitimer, NONE}, {SYS_timer_create, NONE},
#ifdef __x86_64__
    {SYS_alarm, NONE},
#endif
};

#define COUNT(array) (sizeof(array) / sizeof *(array))

Observation observation;

// Without privilege, a filter needs no_new_privs, under which setuid programs do not work.
static _Atomic bool blocks_setuid;
// The rest is about the running command.
static bool has_left_directory;
// Sets of signals: those for which it has a handler without SA_RESTART, and those that it may get.
static uint64_t interrupting, raised;

typedef struct {
  struct sock_filter steps[512];
  unsigned short length;
} Filter;

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define LOAD_ARGUMENT(position) \
  BPF_STMT(BPF_LD | BPF_W | BPF_ABS, (__u32)(offsetof(struct seccomp_data, args) + (size_t)(position) * sizeof(__u64)))
#define IF(test, value, then_skip, else_skip) BPF_JUMP(BPF_JMP | test | BPF_K, (__u32)(value), then_skip, else_skip)
#define RETURN(action) BPF_STMT(BPF_RET | BPF_K, action)
#define TRAP RETURN(SECCOMP_RET_USER_NOTIF)
#define ALLOW RETURN(SECCOMP_RET_ALLOW)
#define ADD(filter, ...)                                              \
  do {                                                                \
    const struct sock_filter steps[] = {__VA_ARGS__};                 \
    memcpy((filter)->steps + (filter)->length, steps, sizeof steps); \
    (filter)->length += COUNT(steps);                                 \
  } while (0)

// glibc's `fstat` is one of these calls, with a descriptor and AT_EMPTY_PATH.
static void trap_unless_fstat(Filter *filter, int call, int flags) {
  ADD(filter, IF(BPF_JEQ, call, 0, 6), LOAD(args[0]), IF(BPF_JEQ, AT_FDCWD, 2, 0), LOAD_ARGUMENT(flags),
      IF(BPF_JSET, AT_EMPTY_PATH, 1, 0), TRAP, ALLOW);
}

static void trap_if_routine_signal(Filter *filter, int call, int position) {
  ADD(filter, IF(BPF_JEQ, call, 0, COUNT(ROUTINE_SIGNALS) + 4), LOAD_ARGUMENT(position));
  for (size_t index = 0; index < COUNT(ROUTINE_SIGNALS); index++) {
    ADD(filter, IF(BPF_JEQ, ROUTINE_SIGNALS[index], (__u8)(COUNT(ROUTINE_SIGNALS) - index), 0));
  }
  ADD(filter, IF(BPF_JGE, FIRST_REAL_TIME_SIGNAL, 0, 1), TRAP, ALLOW);
}

static void write_filter(Filter *filter) {
  ADD(filter, LOAD(arch), IF(BPF_JEQ, NATIVE_ARCHITECTURE, 1, 0), TRAP, LOAD(nr));
  ADD(filter, IF(BPF_JSET, FIRST_X32_CALL, 0, 1), TRAP);
  trap_unless_fstat(filter, SYS_newfstatat, 3);
  trap_unless_fstat(filter, SYS_statx, 2);
  for (size_t index = 0; index < COUNT(USES); index++) ADD(filter, IF(BPF_JEQ, USES[index].call, 0, 1), TRAP);
  for (size_t index = 0; index < COUNT(CHANGES_OF_VIEW); index++) {
    ADD(filter, IF(BPF_JEQ, CHANGES_OF_VIEW[index], 0, 1), TRAP);
  }
  // What goes through a ring is invisible. Programs do without, as they must on older kernels.
  ADD(filter, IF(BPF_JEQ, IO_URING_SETUP, 0, 1), RETURN(SECCOMP_RET_ERRNO | ENOSYS));
  ADD(filter, IF(BPF_JEQ, SYS_seccomp, 0, 4), LOAD(args[1]), IF(BPF_JSET, SECCOMP_FILTER_FLAG_NEW_LISTENER, 0, 1), TRAP,
      ALLOW);
  for (size_t index = 0; index < COUNT(SENDERS); index++) {
    if (SENDERS[index].signal == NONE) ADD(filter, IF(BPF_JEQ, SENDERS[index].call, 0, 1), TRAP);
    else trap_if_routine_signal(filter, SENDERS[index].call, SENDERS[index].signal);
  }
  ADD(filter, IF(BPF_JEQ, SYS_rt_sigaction, 1, 0), ALLOW, LOAD(args[1]), IF(BPF_JEQ, 0, 0, 1), ALLOW, LOAD(nr));
  trap_if_routine_signal(filter, SYS_rt_sigaction, 0);
  ADD(filter, ALLOW);
}

int install_filter(void) {
  Filter filter = {0};
  write_filter(&filter);
  struct sock_fprog program = {filter.length, filter.steps};
  // Without WAIT_KILLABLE_RECV, the signals of Go's runtime can restart a trapped call for ever.
  unsigned long flags = SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW | WAIT_KILLABLE_RECV;
  observation.starter = (pid_t)syscall(SYS_gettid);
  int listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
  if (listener < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0) {
    blocks_setuid = true;
    listener = (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
  }
  // Since Linux 6.6 this serves a call on the core that made it, which is several times as fast.
  if (listener >= 0) ioctl(listener, SET_LISTENER_FLAGS, SYNC_WAKE_UP);
  return listener;
}

// For a command that would not do the same under the filter. The daemon runs it again without.
static void restart_unobserved(const char *obstacle) {
  if (observation.must_restart) return;
  observation.obstacle = obstacle;
  observation.must_restart = true;
  if (observation.pid > 0) end_tree(observation.pid);
}

// Returns how many bytes it got. A bad address fails the call itself too.
static size_t peek(pid_t pid, __u64 address, void *into, size_t length) {
  struct iovec local = {into, length}, remote = {(void *)(uintptr_t)address, length};
  ssize_t count = process_vm_readv(pid, &local, 1, &remote, 1, 0);
  if (count < 0 && errno != EFAULT && errno != ESRCH) observation.obstacle = "one of its processes hides its memory";
  return count < 0 ? 0 : (size_t)count;
}

static bool peek_path(pid_t pid, __u64 address, char *path) {
  for (size_t length = 0, count; length < PATH_MAX; length += count) {
    // Most paths are short, and the next page may not exist.
    size_t wanted = length == 0 ? 256 : PATH_MAX - length, left_in_page = PAGE - (address + length) % PAGE;
    count = peek(pid, address + length, path + length, wanted < left_in_page ? wanted : left_in_page);
    if (count == 0) return false;
    if (memchr(path + length, 0, count)) return true;
  }
  return false;
}

// Reads a link of /proc/PID, if it leads to a file.
static bool read_process_link(pid_t pid, const char *name, char *target) {
  char link[64];
  snprintf(link, sizeof link, "/proc/%d/%s", pid, name);
  ssize_t length = readlink(link, target, PATH_MAX - 1);
  if (length < 0 && errno != ENOENT && errno != ESRCH) observation.obstacle = "one of its processes hides its files";
  target[length < 0 ? 0 : length] = 0;
  return *target == '/';
}

static bool find_directory(pid_t pid, int descriptor, char *path) {
  if (descriptor == AT_FDCWD && !has_left_directory) return snprintf(path, PATH_MAX, "%s", observation.directory) > 0;
  char name[32] = "cwd";
  if (descriptor != AT_FDCWD) snprintf(name, sizeof name, "fd/%d", descriptor);
  return read_process_link(pid, name, path);
}

// `path` has room for twice PATH_MAX.
static bool find_path(const struct seccomp_notif *call, const Use *use, char *path) {
  char spelling[PATH_MAX] = "";
  const char *name = spelling;
  pid_t pid = (pid_t)call->pid;
  int directory = use->directory == NONE ? AT_FDCWD : (int)call->data.args[use->directory];
  if (use->path != NONE && !peek_path(pid, call->data.args[use->path], spelling)) return false;
  // These links lead somewhere else for the launcher.
  int skipped = 0, descriptor = AT_FDCWD;
  if (strncmp(name, "/proc/self/root/", 16) == 0) name += 15;
  if (strncmp(name, "/proc/self/cwd/", 15) == 0) skipped = 15;
  else if (strncmp(name, "/proc/self/fd/", 14) == 0) sscanf(name, "/proc/self/fd/%d%n/%n", &descriptor, &skipped, &skipped);
  else if (strncmp(name, "/dev/fd/", 8) == 0) sscanf(name, "/dev/fd/%d%n/%n", &descriptor, &skipped, &skipped);
  if (skipped > 0) directory = descriptor;
  else if (*name == '/') return strcpy(path, name);
  name += skipped;
  if (!find_directory(pid, directory, path)) return false;
  // A file that is named by its descriptor was seen when it was opened, but a directory may now be listed.
  struct stat status;
  if (skipped > 0 && !*name && (stat(path, &status) != 0 || !S_ISDIR(status.st_mode))) return false;
  strcat(strcat(path, "/"), name);
  // A slash at the end would make it follow a link.
  if (!*name && strlen(path) > 1) path[strlen(path) - 1] = 0;
  return true;
}

static void note_open(const char *path, __u64 flags) {
  bool follows = !(flags & O_NOFOLLOW);
  if (flags & (O_PATH | O_DIRECTORY)) note_access(path, LOOK, follows);
  else if ((flags & O_CREAT) && (flags & O_EXCL)) note_access(path, CREATE, false);
  else if (flags & O_TRUNC) note_access(path, flags & O_CREAT ? REPLACE : REMOVE, follows);
  else {
    if ((flags & O_ACCMODE) != O_WRONLY) note_access(path, READ, follows);
    if (flags & (O_ACCMODE | O_CREAT)) note_access(path, MODIFY, follows);
  }
}

static void note_use(const struct seccomp_notif *call, const Use *use) {
  char path[2 * PATH_MAX];
  if (!find_path(call, use, path)) return;
  __u64 flags = use->flags == NONE ? 0 : call->data.args[use->flags];
  if (use->call == OPENAT2 && !peek((pid_t)call->pid, flags, &flags, sizeof flags)) return;
  if (use->call == SYS_chdir || use->call == SYS_fchdir) has_left_directory |= strcmp(path, observation.directory) != 0;
  if (use->access == READ && use->flags != NONE) note_open(path, flags);
  else if (note_access(path, use->access, use->follows_link && !(flags & AT_SYMLINK_NOFOLLOW)) && blocks_setuid) {
    restart_unobserved("it starts a setuid program");
  }
}

static uint64_t bit_of(int signal) { return 1ULL << ((unsigned)(signal - 1) % 64); }

// A signal that comes before the launcher has received a trapped call interrupts that call. With SA_RESTART the kernel
// repeats it. Without, it fails with EINTR, which no program expects of `stat`: dash then misses a file that exists.
static void note_handler(const struct seccomp_notif *call) {
  struct {
    uintptr_t handler;
    unsigned long flags;
  } action;
  pid_t pid = (pid_t)call->pid;
  int signal = (int)call->data.args[0];
  __u64 address = call->data.args[1];
  if (peek(pid, address, &action, sizeof action) < sizeof action) return;
  if (action.handler == (uintptr_t)SIG_DFL || action.handler == (uintptr_t)SIG_IGN) return;
  if (action.flags & SA_RESTART) return;
  char path[PATH_MAX];
  const char *program = signal == SIGCHLD && read_process_link(pid, "exe", path) ? strrchr(path, '/') + 1 : "";
  // These shells wait for children with sigsuspend, which SA_RESTART does not affect. bash sets the flag itself.
  if (!strcmp(program, "dash") || !strcmp(program, "busybox") || !strncmp(program, "zsh", 3)) {
    action.flags |= SA_RESTART;
    struct iovec local = {&action, sizeof action}, remote = {(void *)(uintptr_t)address, sizeof action};
    if (process_vm_writev(pid, &local, 1, &remote, 1, 0) == sizeof action) return;
  }
  interrupting |= bit_of(signal);
}

static void note_call(const struct seccomp_notif *call) {
  int number = call->data.nr;
  if (call->data.arch != NATIVE_ARCHITECTURE || (number & FIRST_X32_CALL)) {
    restart_unobserved("it starts a program of another architecture");
    return;
  }
  // The kernel allows a process one listener.
  if (number == SYS_seccomp) restart_unobserved("it observes commands itself");
  if (number == SYS_rt_sigaction) note_handler(call);
  for (size_t index = 0; index < COUNT(SENDERS); index++) {
    if (number != SENDERS[index].call) continue;
    if (SENDERS[index].signal != NONE) raised |= bit_of((int)call->data.args[SENDERS[index].signal]);
    else raised |= number == SYS_timer_create ? UINT64_MAX : bit_of(SIGALRM) | bit_of(SIGVTALRM) | bit_of(SIGPROF);
  }
  for (size_t index = 0; index < COUNT(CHANGES_OF_VIEW); index++) {
    if (number != CHANGES_OF_VIEW[index] || observation.obstacle) continue;
    observation.obstacle = "it changes its view of the file system";
  }
  for (size_t index = 0; index < COUNT(USES); index++) {
    if (USES[index].call == number) note_use(call, &USES[index]);
  }
}

static void let_go_on(int listener, const struct seccomp_notif *call) {
  struct seccomp_notif_resp answer = {.id = call->id, .flags = LET_CALL_CONTINUE};
  ioctl(listener, SECCOMP_IOCTL_NOTIF_SEND, &answer);
}

void serve_commands(int listener) {
  __u64 last_id = 0;
  for (bool is_done = false; !is_done;) {
    struct seccomp_notif call = {0};
    if (ioctl(listener, SECCOMP_IOCTL_NOTIF_RECV, &call) < 0) continue;
    // Calls are numbered in order, so a gap is one that a signal has interrupted.
    bool could_fail = interrupting & (raised | bit_of(SIGCHLD));
    if (could_fail && call.id != last_id + 1) restart_unobserved("a signal interrupted one of its calls");
    last_id = call.id;
    if ((pid_t)call.pid != observation.starter) note_call(&call);
    else if (call.data.nr == SYS_fchdir) {
      report_paths(&observation.records);
      has_left_directory = false;
      interrupting = raised = 0;
      is_done = call.data.args[1];
    }
    let_go_on(listener, &call);
  }
}

void *serve_leftovers(void *listener) {
  struct pollfd wait = {(int)(intptr_t)listener, POLLIN, 0};
  while (poll(&wait, 1, -1) < 0 || !(wait.revents & POLLHUP)) {
    struct seccomp_notif call = {0};
    if (wait.revents & POLLIN && ioctl(wait.fd, SECCOMP_IOCTL_NOTIF_RECV, &call) == 0) let_go_on(wait.fd, &call);
  }
  close(wait.fd);
  return NULL;
}

// The starter is filtered too, so a call that does nothing is all that it takes to hand over to the main thread.
void finish_observation(bool is_last) {
  observation.pid = 0;
  syscall(SYS_fchdir, -1L, (long)is_last);
}
