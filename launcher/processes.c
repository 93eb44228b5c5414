// Ends processes. One that has left both its process group and its parent, as a compiler's server does, is spared.

#include "launcher.h"

#include <dirent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

// The caller frees the list.
static Buffer children_of(pid_t pid) {
  Buffer children = {0};
  char path[512];
  snprintf(path, sizeof path, "/proc/%d/task", pid);
  DIR *threads = opendir(path);
  if (!threads) return children;
  for (struct dirent *thread; (thread = readdir(threads));) {
    snprintf(path, sizeof path, "/proc/%d/task/%s/children", pid, thread->d_name);
    FILE *list = fopen(path, "re");
    if (!list) continue;
    for (pid_t child; fscanf(list, "%d", &child) == 1;) append(&children, &child, sizeof child);
    fclose(list);
  }
  closedir(threads);
  return children;
}

// With its descendants, and every process group that they lead.
void end_tree(pid_t pid) {
  // Stopped first, or it could start a child that the list lacks.
  kill(pid, SIGSTOP);
  Buffer children = children_of(pid);
  for (size_t at = 0; at < children.length; at += sizeof pid) end_tree(*(pid_t *)(void *)(children.bytes + at));
  free(children.bytes);
  kill(-pid, SIGKILL);
  kill(pid, SIGKILL);
}

// A group's number may have been given out again, so it is trusted only while a child of the launcher has it.
void end_orphans(const pid_t *groups, size_t count) {
  Buffer children = children_of(getpid());
  for (size_t at = 0; at < children.length; at += sizeof(pid_t)) {
    pid_t child = *(pid_t *)(void *)(children.bytes + at), group = getpgid(child);
    for (size_t index = 0; index < count; index++) {
      if (groups[index] != group) continue;
      end_tree(child);
      kill(-group, SIGKILL);
    }
  }
  free(children.bytes);
}
