// usage: launcher plain | observe | probe
//
// A request on stdin is its length in 8 hex digits, then fields that each end with NUL: the number of arguments, the
// program's file, the absolute directory, the arguments, and the variables to add to the launcher's own.
// A frame on stdout is a letter, its length in 8 hex digits, and its bytes. `o` and `e` are what the command printed.
// `x` is its end: "STATUS ERRNO MICROSECONDS RESTART", the obstacle to observing it, and the records of paths.c.
// When stdin closes, as it also does if the daemon is killed, the running command is ended.
//
// A filter cannot be taken off a thread, and is costly to install. So one thread, the starter, carries it from command
// to command, while the main thread serves it. If a command leaves a process behind, that process keeps the filter and
// the pipes, and a new starter takes over. The launcher stays until the last such process has ended.

#include "launcher.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { LENGTH_DIGITS = 8, CHUNK = 64 * 1024, NOT_EXECUTABLE = 126, NOT_FOUND = 127, NO_LISTENER = -1 };

typedef struct {
  char *program, *directory;
  // `argv[-1]` is free, for the shell that runs a script without `#!`.
  char **argv, **env;
} Command;

typedef struct {
  int read[2], write[2];
} Pipes;

static bool observes;
static int child_signals, null_input;
// A starter sends the main thread its listener, and a second message when the next starter may begin.
static int to_main[2];
static Buffer request, words, frames;
// The process groups of commands that may have left something running.
static Buffer lingering;
// Written by the child of vfork, which shares this memory.
static volatile int start_error;

static _Noreturn void die(const char *action) {
  perror(action);
  _exit(1);
}

void *resized(void *memory, size_t size) {
  memory = realloc(memory, size);
  if (!memory) die("allocate memory");
  return memory;
}

void append(Buffer *buffer, const void *bytes, size_t length) {
  if (length == 0) return;
  if (buffer->length + length > buffer->capacity) {
    buffer->capacity = 2 * (buffer->length + length);
    buffer->bytes = resized(buffer->bytes, buffer->capacity);
  }
  memcpy(buffer->bytes + buffer->length, bytes, length);
  buffer->length += length;
}

static void begin_frame(char kind, size_t length) {
  char header[32];
  append(&frames, header, (size_t)snprintf(header, sizeof header, "%c%08zx", kind, length));
}

// A failure means that the daemon has gone, which stdin reports too.
static void send_frames(void) {
  for (size_t sent = 0; sent < frames.length;) {
    ssize_t count = write(STDOUT_FILENO, frames.bytes + sent, frames.length - sent);
    if (count < 0) break;
    sent += (size_t)count;
  }
  frames.length = 0;
}

// Returns whether the pipe may hold more.
static bool forward(int pipe, char kind) {
  char chunk[CHUNK];
  ssize_t count = read(pipe, chunk, sizeof chunk);
  if (count <= 0) return false;
  begin_frame(kind, (size_t)count);
  append(&frames, chunk, (size_t)count);
  if (frames.length >= CHUNK) send_frames();
  return true;
}

// Collects the children that have ended, and sets `status` if `command` is one. Returns whether any are left.
static bool reap(pid_t command, int *status) {
  struct signalfd_siginfo signal;
  if (read(child_signals, &signal, sizeof signal) < 0 && errno != EAGAIN) die("read a signal");
  pid_t pid;
  for (int raw; (pid = waitpid(-1, &raw, WNOHANG)) > 0;) {
    if (pid == command) *status = WIFSIGNALED(raw) ? 128 + WTERMSIG(raw) : WEXITSTATUS(raw);
  }
  return pid == 0;
}

// False once stdin has closed.
static bool read_request(void) {
  request.length = 0;
  for (;;) {
    if (request.length >= LENGTH_DIGITS) {
      char digits[LENGTH_DIGITS + 1] = {0};
      memcpy(digits, request.bytes, LENGTH_DIGITS);
      if (request.length >= LENGTH_DIGITS + strtoul(digits, NULL, 16)) return true;
    }
    struct pollfd waits[] = {{STDIN_FILENO, POLLIN, 0}, {child_signals, POLLIN, 0}};
    if (poll(waits, 2, -1) < 0) continue;
    if (waits[1].revents) reap(0, NULL);
    if (!waits[0].revents) continue;
    char chunk[CHUNK];
    ssize_t count = read(STDIN_FILENO, chunk, sizeof chunk);
    if (count <= 0) return false;
    append(&request, chunk, (size_t)count);
  }
}

static char *take_field(char **next) {
  char *field = *next;
  *next += strlen(field) + 1;
  return field;
}

static void add_word(char *word) { append(&words, &word, sizeof word); }

static bool is_overridden(const char *variable, char *own, const char *end) {
  size_t name = strcspn(variable, "=") + 1;
  while (own < end) {
    if (strncmp(take_field(&own), variable, name) == 0) return true;
  }
  return false;
}

static Command parse_request(void) {
  char *next = request.bytes + LENGTH_DIGITS, *end = request.bytes + request.length;
  size_t count = strtoul(take_field(&next), NULL, 10);
  Command command;
  command.program = take_field(&next);
  command.directory = take_field(&next);
  words.length = 0;
  add_word(NULL);
  for (size_t index = 0; index < count; index++) add_word(take_field(&next));
  add_word(NULL);
  for (char **variable = environ; *variable; variable++) {
    if (!is_overridden(*variable, next, end)) add_word(*variable);
  }
  while (next < end) add_word(take_field(&next));
  add_word(NULL);
  command.argv = (char **)(void *)words.bytes + 1;
  command.env = command.argv + count + 1;
  return command;
}

static _Noreturn void become(const Command *command, const Pipes *pipes) {
  sigset_t none;
  sigemptyset(&none);
  observation.pid = getpid();
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  dup2(null_input, STDIN_FILENO);
  dup2(pipes->write[0], STDOUT_FILENO);
  dup2(pipes->write[1], STDERR_FILENO);
  sigprocmask(SIG_SETMASK, &none, NULL);
  if (strcmp(command->directory, observation.root) == 0 || chdir(command->directory) == 0) {
    execve(command->program, command->argv, command->env);
    if (errno == ENOEXEC) {
      command->argv[-1] = "/bin/sh";
      command->argv[0] = command->program;
      execve(command->argv[-1], command->argv - 1, command->env);
    }
  }
  start_error = errno;
  _exit(errno == ENOENT ? NOT_FOUND : NOT_EXECUTABLE);
}

static __attribute__((noinline)) pid_t start(const Command *command, const Pipes *pipes) {
  start_error = 0;
  pid_t pid = vfork();
  if (pid == 0) become(command, pipes);
  if (pid < 0) start_error = errno;
  return pid;
}

static long long microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000000LL + now.tv_nsec / 1000;
}

// Returns whether the command has left a process behind, or an earlier one has.
static bool await_end(pid_t pid, const Pipes *pipes, int *status) {
  struct pollfd waits[] = {
      {pipes->read[0], POLLIN, 0}, {pipes->read[1], POLLIN, 0}, {child_signals, POLLIN, 0}, {STDIN_FILENO, POLLIN, 0}};
  bool has_children = false;
  for (*status = -1; *status < 0;) {
    if (poll(waits, 4, -1) < 0) continue;
    if (waits[0].revents) forward(pipes->read[0], 'o');
    if (waits[1].revents) forward(pipes->read[1], 'e');
    if (waits[3].revents) {
      end_tree(pid);
      waits[3].fd = -1;
    }
    if (waits[2].revents) has_children = reap(pid, status);
  }
  // Enough for the largest pipe. A process that stays could fill it for ever.
  for (int reads = 0; reads < 16 && forward(pipes->read[0], 'o'); reads++) {}
  for (int reads = 0; reads < 16 && forward(pipes->read[1], 'e'); reads++) {}
  return has_children;
}

// Returns whether the next command can have the same filter and pipes.
static bool run_request(const Pipes *pipes, bool is_filtered) {
  Command command = parse_request();
  observation.directory = command.directory;
  // The last command may have made them non-blocking.
  for (int side = 0; side < 2; side++) fcntl(pipes->write[side], F_SETFL, 0);
  long long started = microseconds();
  pid_t pid = start(&command, pipes);
  int status = NOT_EXECUTABLE;
  bool has_children = pid > 0 && await_end(pid, pipes, &status);
  long long duration = microseconds() - started;
  if (is_filtered) finish_observation(has_children);
  else if (observes) observation.obstacle = "the kernel refused to observe it";

  char summary[256];
  size_t length = 1 + (size_t)snprintf(summary, sizeof summary, "%d %d %lld %d%c%s", status, start_error, duration,
                                       observation.must_restart, 0, observation.obstacle ? observation.obstacle : "");
  begin_frame('x', length + observation.records.length);
  append(&frames, summary, length);
  append(&frames, observation.records.bytes, observation.records.length);
  send_frames();
  observation.obstacle = NULL;
  observation.must_restart = false;
  observation.records.length = 0;
  if (has_children) append(&lingering, &pid, sizeof pid);
  else lingering.length = 0;
  return !has_children;
}

static void tell_main(int message) {
  if (write(to_main[1], &message, sizeof message) < 0) die("write to a pipe");
}

static _Noreturn void quit(void) {
  end_orphans((pid_t *)(void *)lingering.bytes, lingering.length / sizeof(pid_t));
  for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) dup2(null_input, stream);
  while (wait(NULL) > 0) {}
  _exit(0);
}

// What stays behind must be able to go on printing.
static void discard_output(const Pipes *pipes) {
  struct pollfd waits[] = {{pipes->read[0], POLLIN, 0}, {pipes->read[1], POLLIN, 0}};
  for (int side = 0; side < 2; side++) close(pipes->write[side]);
  while (waits[0].fd >= 0 || waits[1].fd >= 0) {
    if (poll(waits, 2, -1) < 0) continue;
    for (int side = 0; side < 2; side++) {
      char chunk[CHUNK];
      if (!waits[side].revents || read(waits[side].fd, chunk, sizeof chunk) != 0) continue;
      close(waits[side].fd);
      waits[side].fd = -1;
    }
  }
}

static void *run_starter(void *unused) {
  Pipes pipes;
  for (int side = 0; side < 2; side++) {
    int ends[2];
    if (pipe2(ends, O_CLOEXEC) < 0 || fcntl(ends[0], F_SETFL, O_NONBLOCK) < 0) die("make a pipe");
    pipes.read[side] = ends[0];
    pipes.write[side] = ends[1];
  }
  int listener = observes ? install_filter() : NO_LISTENER;
  tell_main(listener);
  do {
    if (!read_request()) quit();
  } while (run_request(&pipes, listener >= 0));
  tell_main(NO_LISTENER);
  discard_output(&pipes);
  return unused;
}

static void start_thread(void *(*body)(void *), void *argument) {
  pthread_t thread;
  if ((errno = pthread_create(&thread, NULL, body, argument))) die("start a thread");
  pthread_detach(thread);
}

static int hear_starter(void) {
  int message;
  if (read(to_main[0], &message, sizeof message) < 0) die("read from a pipe");
  return message;
}

int main(int count, char **arguments) {
  const char *mode = count == 2 ? arguments[1] : "";
  if (strcmp(mode, "probe") == 0) {
    printf("%d\n", install_filter() < 0 ? errno : 0);
    fflush(stdout);
    _exit(0);
  }
  observes = strcmp(mode, "observe") == 0;
  if (!(observation.root = getcwd(NULL, 0))) die("find the project");

  // A command may signal its parent, and the daemon may close stdout.
  sigset_t signals;
  sigfillset(&signals);
  sigprocmask(SIG_SETMASK, &signals, NULL);
  sigemptyset(&signals);
  sigaddset(&signals, SIGCHLD);
  child_signals = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
  null_input = open("/dev/null", O_RDONLY | O_CLOEXEC);
  if (child_signals < 0 || null_input < 0 || pipe2(to_main, O_CLOEXEC) < 0) die("open a descriptor");
  // Orphans stay descendants, so the launcher knows of them, and Yama lets it read their memory.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  for (;;) {
    start_thread(run_starter, NULL);
    int listener = hear_starter();
    if (listener >= 0) {
      serve_commands(listener);
      start_thread(serve_leftovers, (void *)(intptr_t)listener);
    }
    hear_starter();
  }
}
