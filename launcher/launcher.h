// The launcher starts commands for bk's daemon, one at a time, and can report which files each has read.
//
//   main.c       reads requests, starts commands and passes on what they print
//   processes.c  ends a command with all that it started
//   observer.c   traps the system calls that name a file
//   paths.c      follows those names as the kernel does, and keeps what became of each

#ifndef LAUNCHER_H
#define LAUNCHER_H

#define _GNU_SOURCE
#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

typedef struct {
  char *bytes;
  size_t length, capacity;
} Buffer;

// main.c. These end the launcher if memory runs out.
void *resized(void *memory, size_t size);
void append(Buffer *buffer, const void *bytes, size_t length);

// processes.c
void end_tree(pid_t pid);
void end_orphans(const pid_t *groups, size_t count);

// paths.c
typedef enum {
  LOOK,     // stat, access, readlink
  READ,     // open
  EXECUTE,  // also reads the program's interpreter
  LIST,     // getdents
  RESTAMP,  // chmod and link, which move a file's ctime and leave its content
  CREATE,   // fails if the path exists
  MODIFY,   // keeps some of the old content
  REPLACE,  // keeps none
  REMOVE,   // keeps none, and fails if the path is absent
} Access;

// `path` is absolute. Returns whether it names a program that changes the user or the group.
bool note_access(const char *path, Access access, bool follows_link);
// Appends a record for each path that was read, and forgets them all.
void report_paths(Buffer *report);

// observer.c
typedef struct {
  // Set by the thread that starts the command.
  _Atomic pid_t starter, pid;
  const char *root, *directory;
  // Set by the thread that serves the filter. With an obstacle, the records are not complete.
  const char *obstacle;
  bool must_restart;
  Buffer records;
} Observation;

extern Observation observation;

// Filters this thread and all that it starts from now on. Returns the listener, or -1 with errno.
int install_filter(void);
// Takes note of trapped calls, until the filter's last command has ended.
void serve_commands(int listener);
// A thread that lets the calls of what commands have left behind go on, until nothing has the filter any more.
void *serve_leftovers(void *listener);
// For the filtered thread, once its command has ended: waits until `observation` is filled in.
void finish_observation(bool is_last);

#endif
