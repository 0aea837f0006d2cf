// What the load generators share: failing, clocks, and the CPU time and memory of the servers under load.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { DEADLINE_S = 120, OPENING_AT_ONCE = 64, MAX_SERVERS = 16 };

static const char PAD[] = "the quick brown fox jumps over the lazy dog and then back again once more";
static int servers, server_pids[MAX_SERVERS];
static clockid_t server_clocks[MAX_SERVERS];

static _Noreturn void die(const char *format, ...) {
  va_list args;
  va_start(args, format);
  vfprintf(stderr, format, args);
  fputc('\n', stderr);
  exit(1);
}

static long nanos(clockid_t clock) {
  struct timespec t;
  if (clock_gettime(clock, &t)) die("the server process is gone");
  return t.tv_sec * 1000000000L + t.tv_nsec;
}

static void watch_servers(char *pids) {
  for (char *pid; (pid = strsep(&pids, ",")); servers++) {
    if (servers == MAX_SERVERS) die("more than %d server processes", MAX_SERVERS);
    server_pids[servers] = atoi(pid);
    if (server_pids[servers] <= 0 || clock_getcpuclockid(server_pids[servers], &server_clocks[servers])) die("no process %s", pid);
  }
}

static long servers_cpu_nanos(void) {
  long sum = 0;
  for (int i = 0; i < servers; i++) sum += nanos(server_clocks[i]);
  return sum;
}

static long rss_kb(void) {
  long sum = 0;
  for (int i = 0; i < servers; i++) {
    char name[64];
    long pages = 0;
    snprintf(name, sizeof name, "/proc/%d/statm", server_pids[i]);
    FILE *f = fopen(name, "r");
    if (!f || fscanf(f, "%*d %ld", &pages) != 1) die("cannot read %s", name);
    fclose(f);
    sum += pages;
  }
  return sum * (sysconf(_SC_PAGESIZE) / 1024);
}

static int pick(const char *word, const char **names) {
  for (int i = 0; names[i]; i++) if (!strcmp(word, names[i])) return i;
  die("unknown word: %s", word);
}
