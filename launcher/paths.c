// Follows each path that a command names, while the command waits, and keeps a tree of what it met.
//
// So a record's path has no symlink and no `..` in it, and each symlink on the way has a record of its own. That cannot
// be worked out later, since the command may have made the links itself, and removed them.
//
// A record is three fields that each end with NUL:
//   1. What was there: `a`bsent, `f`ile, `d`irectory, `l`ink, or `L` for a directory's entries. Then flags: `o`pened,
//      `w`ritten by the command (for `L`: one of its entries was), `c`hanged by the time that the command ended, and
//      `r`eached by `..` from the launcher's own directory, which is the project's root.
//      A path outside buck-out that the command may have changed, or tried to remove, also gets a `W`, which covers
//      all below it.
//   2. The path.
//   3. A file's "INODE SIZE SECONDS NANOSECONDS" with its ctime, a link's target, or "/KIND NAME" for each entry.

#include "launcher.h"

#include <dirent.h>
#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

enum { MAX_LINKS = 40, MAX_INTERPRETERS = 5, FIRST_BUCKETS = 256, HEAD_BYTES = 2048 };

typedef struct Entry {
  struct Entry *parent, *next_in_bucket, *older;
  uint32_t hash;
  // When the command first came to it, with 0 for the mode of what was absent.
  struct stat first;
  char *target;
  Buffer listing;
  bool was_looked_at, was_opened, was_executed, was_listed, was_written, has_written_entry, is_relative;
  bool could_keep_content, was_restamped, was_read_as_own, was_to_be_removed;
  // For a directory that the command made: whether it is there at the end, once that is known.
  enum { UNKNOWN, GONE, KEPT } fate;
  // Something below it has a record, which says that it is a directory.
  bool is_implied;
  // All that it holds now is the command's own work, so reading it tells the command nothing.
  bool is_own;
  size_t length;
  char path[];
} Entry;

static Entry **buckets, *newest;
static size_t bucket_count, entry_count;
// Whether the path that is being followed has climbed out of the project.
static bool has_left_root;

static void file_in_bucket(Entry *entry) {
  Entry **bucket = &buckets[entry->hash % bucket_count];
  entry->next_in_bucket = *bucket;
  *bucket = entry;
}

static void resize_table(size_t count) {
  bucket_count = count;
  buckets = memset(resized(buckets, count * sizeof *buckets), 0, count * sizeof *buckets);
  for (Entry *entry = newest; entry; entry = entry->older) file_in_bucket(entry);
}

static struct stat look(const Entry *entry) {
  struct stat found = {0};
  if (lstat(entry->length > 0 ? entry->path : "/", &found) < 0) found.st_mode = 0;
  return found;
}

// `target` has room for PATH_MAX bytes.
static void read_target(const Entry *entry, char *target) {
  ssize_t length = readlink(entry->path, target, PATH_MAX - 1);
  target[length < 0 ? 0 : length] = 0;
}

// Without a parent it is the root, whose path is empty.
static Entry *find_entry(Entry *parent, const char *name, size_t length) {
  uint32_t hash = parent ? parent->hash * 31 : 0;
  for (size_t index = 0; index < length; index++) hash = (hash ^ (unsigned char)name[index]) * 16777619;
  size_t start = parent ? parent->length + 1 : 0;
  if (entry_count >= bucket_count) resize_table(bucket_count ? 4 * bucket_count : FIRST_BUCKETS);
  for (Entry *entry = buckets[hash % bucket_count]; entry; entry = entry->next_in_bucket) {
    if (entry->parent == parent && entry->length == start + length && !memcmp(entry->path + start, name, length)) {
      return entry;
    }
  }
  Entry *entry = resized(NULL, sizeof *entry + start + length + 1);
  *entry = (Entry){.parent = parent, .older = newest, .hash = hash, .length = start + length};
  if (parent) {
    memcpy(entry->path, parent->path, parent->length);
    entry->path[parent->length] = '/';
  }
  memcpy(entry->path + start, name, length);
  entry->path[entry->length] = 0;
  if (!parent) entry->first.st_mode = S_IFDIR;
  else if (S_ISDIR(parent->first.st_mode) && !parent->is_own) entry->first = look(entry);
  if (S_ISLNK(entry->first.st_mode)) {
    char target[PATH_MAX];
    read_target(entry, target);
    entry->target = strcpy(resized(NULL, strlen(target) + 1), target);
  }
  file_in_bucket(entry);
  entry_count++;
  return newest = entry;
}

static bool is_own(const Entry *entry) { return entry && (entry->is_own || is_own(entry->parent)); }

// The outermost directory above it that the command has made.
static Entry *made_ancestor(const Entry *entry) {
  Entry *made = NULL;
  for (Entry *above = entry->parent; above; above = above->parent) made = above->is_own ? above : made;
  return made;
}

static void note_look(Entry *entry) {
  entry->was_looked_at |= !is_own(entry);
  entry->was_read_as_own |= is_own(entry);
  entry->is_relative |= has_left_root;
}

// What these hold is about the moment, and their links mean something else to the launcher.
static bool is_virtual(const Entry *entry) {
  if (strncmp(entry->path, "/dev/", 5) == 0) return strncmp(entry->path, "/dev/shm", 8) != 0;
  return strcmp(entry->path, "/proc") == 0 || strcmp(entry->path, "/sys") == 0;
}

// NULL if the path leads to nothing that matters.
static Entry *walk(Entry *at, const char *path, bool follows_last, int *links_left) {
  if (*path == '/') {
    at = find_entry(NULL, "", 0);
    has_left_root = false;
  }
  for (size_t length; at && *(path += strspn(path, "/")); path += length) {
    length = strcspn(path, "/");
    if (length == 1 && path[0] == '.') continue;
    if (length == 2 && path[0] == '.' && path[1] == '.') {
      note_look(at);
      if (!S_ISDIR(is_own(at) ? look(at).st_mode : at->first.st_mode)) return NULL;
      has_left_root |= strcmp(at->path, observation.root) == 0;
      if (at->parent) at = at->parent;
      continue;
    }
    if (at->length + 1 + length >= PATH_MAX) {
      observation.obstacle = "it uses a path that is too long to follow";
      return NULL;
    }
    Entry *entry = find_entry(at, path, length);
    if (is_virtual(entry)) return NULL;
    char own_target[PATH_MAX];
    const char *target = entry->target;
    if (!follows_last && !path[length]) target = NULL;
    else if (is_own(entry)) {
      read_target(entry, own_target);
      target = *own_target ? own_target : NULL;
    }
    if (target) note_look(entry);
    if (target && --*links_left < 0) return NULL;
    at = target ? walk(at, target, true, links_left) : entry;
  }
  return at;
}

static void note_listing(Entry *entry) {
  if (entry->was_listed || is_own(entry)) return;
  DIR *directory = opendir(entry->length > 0 ? entry->path : "/");
  if (!directory) return;
  entry->was_listed = true;
  entry->is_relative |= has_left_root;
  for (struct dirent *each; (each = readdir(directory));) {
    const char *name = each->d_name;
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0) continue;
    mode_t mode = DTTOIF(each->d_type);
    if (entry->has_written_entry || each->d_type == DT_UNKNOWN) {
      // What the command has added was not there for it to find.
      mode = find_entry(entry, name, strlen(name))->first.st_mode;
      if (mode == 0) continue;
    }
    append(&entry->listing, S_ISREG(mode) ? "/f" : S_ISDIR(mode) ? "/d" : S_ISLNK(mode) ? "/l" : "/s", 2);
    append(&entry->listing, name, strlen(name));
  }
  closedir(directory);
}

// Most parts are in the `head` of the file, which has been read.
static bool read_part(int file, const char *head, uint64_t offset, void *part, size_t length) {
  if (offset <= HEAD_BYTES && offset + length <= HEAD_BYTES) return memcpy(part, head + offset, length);
  return pread(file, part, length, (off_t)offset) == (ssize_t)length;
}

// The program that the kernel itself opens to run this one: after `#!`, or the loader of an ELF file.
static bool find_interpreter(const Entry *program, char *name) {
  union {
    char text[HEAD_BYTES + 1];
    Elf64_Ehdr elf;
  } head = {{0}};
  int file = open(program->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (file < 0) return false;
  *name = 0;
  ssize_t length = read(file, head.text, sizeof head.text - 1);
  if (length > 2 && head.text[0] == '#' && head.text[1] == '!') {
    const char *start = head.text + 2 + strspn(head.text + 2, " \t");
    snprintf(name, PATH_MAX, "%.*s", (int)strcspn(start, " \t\n"), start);
  } else if (memcmp(head.text, ELFMAG, SELFMAG) == 0 && head.elf.e_ident[EI_CLASS] == ELFCLASS64) {
    Elf64_Phdr segment;
    for (size_t index = 0; index < head.elf.e_phnum && !*name; index++) {
      if (!read_part(file, head.text, head.elf.e_phoff + index * head.elf.e_phentsize, &segment, sizeof segment)) break;
      if (segment.p_type != PT_INTERP || segment.p_filesz >= PATH_MAX) continue;
      name[read_part(file, head.text, segment.p_offset, name, segment.p_filesz) ? segment.p_filesz : 0] = 0;
    }
  }
  close(file);
  return *name;
}

static bool gains_privilege(const Entry *program, const struct stat *found) {
  return ((found->st_mode & S_ISUID) && found->st_uid != geteuid()) ||
         ((found->st_mode & S_ISGID) && found->st_gid != getegid()) ||
         (geteuid() != 0 && getxattr(program->path, "security.capability", NULL, 0) > 0);
}

static void note_read(Entry *entry) {
  note_look(entry);
  entry->was_opened |= !is_own(entry);
}

static bool note_execution(Entry *program) {
  bool is_privileged = false;
  for (int depth = 0; program && depth < MAX_INTERPRETERS; depth++) {
    note_read(program);
    if (program->was_executed && !is_own(program)) break;
    program->was_executed = true;
    struct stat found = is_own(program) ? look(program) : program->first;
    if (!S_ISREG(found.st_mode)) break;
    is_privileged |= gains_privilege(program, &found);
    char name[PATH_MAX];
    if (!find_interpreter(program, name)) break;
    int links_left = MAX_LINKS;
    Entry *directory = *name == '/' ? program : walk(NULL, observation.directory, true, &links_left);
    program = directory ? walk(directory, name, true, &links_left) : NULL;
  }
  return is_privileged;
}

static void note_write(Entry *entry, Access access) {
  entry->was_written |= is_own(entry);
  if (is_own(entry) || !entry->parent) return;
  mode_t mode = entry->first.st_mode;
  bool fails = mode == 0 ? access == REMOVE || !S_ISDIR(entry->parent->first.st_mode) : access == CREATE;
  // A command may go on after it could not write, and do something else.
  if (mode == 0 && access != REMOVE && !S_ISDIR(entry->parent->first.st_mode)) note_look(entry->parent);
  entry->was_to_be_removed |= access == REMOVE;
  if (fails) return;
  entry->could_keep_content = access == MODIFY;
  entry->was_written = entry->parent->has_written_entry = true;
  // A directory that is not empty outlasts an attempt to remove or replace it.
  entry->is_own = mode == 0 || (access != MODIFY && !S_ISDIR(mode));
}

bool note_access(const char *path, Access access, bool follows_link) {
  int links_left = MAX_LINKS;
  Entry *entry = walk(NULL, path, follows_link, &links_left);
  if (!entry) return false;
  if (access == EXECUTE) return note_execution(entry);
  if (access == LOOK) note_look(entry);
  else if (access == READ) note_read(entry);
  else if (access == RESTAMP) entry->was_restamped = true;
  else if (access == LIST) note_listing(entry);
  else note_write(entry, access);
  return false;
}

static void add_record(Buffer *report, const char *flags, const Entry *entry, const char *detail, size_t length) {
  append(report, flags, strlen(flags));
  append(report, entry->is_relative ? "r" : "", entry->is_relative ? 2 : 1);
  append(report, entry->length > 0 ? entry->path : "/", entry->length > 0 ? entry->length + 1 : 2);
  append(report, detail, length);
  append(report, "", 1);
}

static char kind_of(mode_t mode) {
  return mode == 0 ? 'a' : S_ISREG(mode) ? 'f' : S_ISDIR(mode) ? 'd' : S_ISLNK(mode) ? 'l' : 's';
}

static bool has_changed(const struct stat *first, const struct stat *last) {
  if (kind_of(first->st_mode) != kind_of(last->st_mode)) return true;
  if (!S_ISREG(first->st_mode) && !S_ISLNK(first->st_mode)) return false;
  return first->st_ino != last->st_ino || first->st_size != last->st_size ||
         first->st_ctim.tv_sec != last->st_ctim.tv_sec || first->st_ctim.tv_nsec != last->st_ctim.tv_nsec;
}

static bool is_in_outputs(const Entry *entry) {
  size_t length = strlen(observation.root);
  return strncmp(entry->path, observation.root, length) == 0 && strncmp(entry->path + length, "/buck-out/", 10) == 0;
}

// Reading its own work tells a command nothing, but the next run may not do that work: it finds the directory there
// already, or appends to what the file holds by then. An attempt to replace a file may also have failed.
static bool own_read_counts(const Entry *entry) {
  if (is_in_outputs(entry)) return false;
  Entry *made = made_ancestor(entry);
  if (made && made->fate == UNKNOWN) made->fate = S_ISDIR(look(made).st_mode) ? KEPT : GONE;
  if (made) return made->fate == KEPT;
  const struct stat last = look(entry);
  return entry->first.st_mode == 0 ? entry->could_keep_content : !has_changed(&entry->first, &last);
}

static void report_look(Buffer *report, const Entry *entry) {
  const struct stat last = look(entry), *first = &entry->first;
  if (entry->was_restamped && first->st_ino == last.st_ino && first->st_mtim.tv_sec == last.st_mtim.tv_sec &&
      first->st_mtim.tv_nsec == last.st_mtim.tv_nsec) {
    first = &last;
  }
  bool was_written = entry->was_written || is_own(entry), is_changed = has_changed(first, &last);
  char flags[8] = {kind_of(first->st_mode)}, stamp[96] = "";
  // Sockets, pipes and devices have no content to compare, and a temporary file has come and gone.
  if (*flags == 's' || kind_of(last.st_mode) == 's' || (*flags == 'a' && entry->was_written && !is_changed)) return;
  if (entry->was_opened && *flags == 'f') strcat(flags, "o");
  if (was_written && is_changed) strcat(flags, "w");
  if (is_changed) strcat(flags, "c");
  if (*flags == 'f') {
    snprintf(stamp, sizeof stamp, "%llu %lld %lld %ld", (unsigned long long)first->st_ino, (long long)first->st_size,
             (long long)first->st_ctim.tv_sec, (long)first->st_ctim.tv_nsec);
  }
  const char *detail = entry->target ? entry->target : stamp;
  add_record(report, flags, entry, detail, strlen(detail));
}

void report_paths(Buffer *report) {
  // Children are newer than their parents, which they need until they are reported.
  for (Entry *entry = newest; entry; entry = newest) {
    entry->was_looked_at |= entry->was_read_as_own && own_read_counts(entry);
    bool goes_without_saying = entry->is_implied && S_ISDIR(entry->first.st_mode) && !entry->is_relative;
    if (entry->was_looked_at && !goes_without_saying) report_look(report, entry);
    bool shows_parent = entry->is_implied || ((entry->was_looked_at || entry->was_listed) && entry->first.st_mode != 0);
    if (entry->parent && shows_parent) entry->parent->is_implied = true;
    if (entry->was_listed) {
      add_record(report, entry->has_written_entry ? "Lw" : "L", entry, entry->listing.bytes, entry->listing.length);
    }
    bool is_touched = entry->was_written || entry->was_restamped || entry->was_to_be_removed;
    if (is_touched && !is_in_outputs(entry) && !made_ancestor(entry)) add_record(report, "W", entry, "", 0);
    newest = entry->older;
    free(entry->listing.bytes);
    free(entry->target);
    free(entry);
  }
  entry_count = 0;
  resize_table(FIRST_BUCKETS);
}
