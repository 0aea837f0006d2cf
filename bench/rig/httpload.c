// httpload: a load generator for server-sent events and for publishing over HTTP/1.1. It talks to 127.0.0.1 only, is
// bounded in count and time, and fails on any refusal and on any lost, repeated or reordered event.
//
//   httpload DIALECT PORT API_KEY SERVER_PID fanout  STREAMS     MESSAGES
//   httpload DIALECT PORT API_KEY SERVER_PID idle    STREAMS
//   httpload DIALECT PORT API_KEY SERVER_PID publish CONNECTIONS REQUESTS
//
// DIALECT is epcp, which names the channel in the body, or nchan, which names it in the URL.
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include "load.h"

enum { EPCP, NCHAN } dialect;
enum { FANOUT, IDLE, PUBLISH } mode;
enum { NUMBER_DIGITS = 8 };

typedef struct {
  int fd, is_publisher, is_open;
  char *reply;  // a response, or a stream's head, as far as it has come
  size_t reply_len;
  long next, number;  // the event that is due, and the number of the one being read
  int digits_left;
} Conn;

static const char *api_key;
static char channel[32];
static int port, poller;
static long opened, delivered, sent, answered, to_send;

static void say(Conn *c, const char *format, ...) {
  char text[1024];
  va_list args;
  va_start(args, format);
  int n = vsnprintf(text, sizeof text, format, args);
  va_end(args);
  if (n >= (int)sizeof text || send(c->fd, text, n, MSG_NOSIGNAL) != n) die("a request could not be sent");
}

static void dial(Conn *c) {
  struct sockaddr_in server = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
  c->fd = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(c->fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  setsockopt(c->fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));  // leave no TIME_WAIT
  if (connect(c->fd, (struct sockaddr *)&server, sizeof server)) die("connect: %s", strerror(errno));
  epoll_ctl(poller, EPOLL_CTL_ADD, c->fd, &(struct epoll_event){EPOLLIN, {.ptr = c}});
}

static void publish(Conn *c) {
  char data[160], items[256];
  snprintf(data, sizeof data, "{\"m\":\"@%0*ld\",\"text\":\"%s\"}", NUMBER_DIGITS, sent++, PAD);
  snprintf(items, sizeof items, "{\"items\":[{\"channel\":\"%s\",\"json-object\":%s}]}", channel, data);
  const char *body = dialect == EPCP ? items : data;
  say(c, "POST /publish/%s%s HTTP/1.1\r\nHost: 127.0.0.1\r\nAuthorization: Bearer %s\r\nContent-Type: application/json\r\n"
         "Content-Length: %zu\r\n\r\n%s",
      dialect == NCHAN ? "?channel=" : "", dialect == NCHAN ? channel : "", api_key, strlen(body), body);
}

// Gives the body's start once the head is whole.
static const char *gather(Conn *c, const char *bytes, size_t n) {
  c->reply = realloc(c->reply, c->reply_len + n + 1);
  memcpy(c->reply + c->reply_len, bytes, n);
  c->reply[c->reply_len += n] = 0;
  const char *blank = strstr(c->reply, "\r\n\r\n");
  if (blank && strncmp(c->reply, "HTTP/1.1 20", 11)) die("refused: %.60s", c->reply);
  return blank ? blank + 4 : NULL;
}

static void on_answer(Conn *c, const char *bytes, size_t n) {
  const char *body = gather(c, bytes, n);
  if (!body) return;
  const char *length = strcasestr(c->reply, "\r\nContent-Length:");
  if (!length) die("an answer has no Content-Length");
  if (c->reply + c->reply_len - body < atol(length + 17)) return;
  c->reply_len = 0, answered++;
  if (mode == PUBLISH && sent < to_send) publish(c);
}

static void on_events(Conn *c, const char *bytes, size_t n) {
  for (const char *end = bytes + n; bytes < end; bytes++) {
    if (!c->digits_left) {
      if (!(bytes = memchr(bytes, '@', end - bytes))) return;
      c->digits_left = NUMBER_DIGITS, c->number = 0;
      continue;
    }
    c->number = c->number * 10 + (*bytes - '0');
    if (--c->digits_left) continue;
    if (c->number != c->next++) die("event %ld arrived where %ld was due", c->number, c->next - 1);
    delivered++;
  }
}

static void on_readable(Conn *c) {
  static char bytes[1 << 16];
  ssize_t n = recv(c->fd, bytes, sizeof bytes, MSG_DONTWAIT);
  if (n <= 0) die("the server closed a connection");
  if (c->is_publisher) on_answer(c, bytes, n);
  else if (c->is_open) on_events(c, bytes, n);
  else if (gather(c, bytes, n)) c->is_open = 1, opened++;
}

static void pump(void) {
  static long deadline;
  struct epoll_event events[512];
  if (!deadline) deadline = nanos(CLOCK_MONOTONIC) + DEADLINE_S * 1000000000L;
  if (nanos(CLOCK_MONOTONIC) > deadline) die("out of time: %ld open, %ld answered, %ld delivered", opened, answered, delivered);
  for (int i = 0, n = epoll_wait(poller, events, 512, 200); i < n; i++) on_readable(events[i].data.ptr);
}

static void rest(long ms) {
  for (long until = nanos(CLOCK_MONOTONIC) + ms * 1000000L; nanos(CLOCK_MONOTONIC) < until;) pump();
}

static void open_streams(int count) {
  Conn *streams = calloc(count, sizeof *streams);
  for (int i = 0; i < count; i++) {
    dial(&streams[i]);
    say(&streams[i], "GET /sse/%s HTTP/1.1\r\nHost: 127.0.0.1\r\nAccept: text/event-stream\r\n\r\n", channel);
    while (i - opened >= OPENING_AT_ONCE) pump();
  }
  while (opened < count) pump();
}

static Conn *open_publishers(int count) {
  Conn *publishers = calloc(count, sizeof *publishers);
  for (int i = 0; i < count; i++) publishers[i].is_publisher = 1, dial(&publishers[i]);
  return publishers;
}

static void measure_idle(int count) {
  long before = rss_kb();
  open_streams(count);
  rest(5000);
  printf("{\"kb_per_stream\":%.1f,\"rss_mb\":%.0f}\n", (double)(rss_kb() - before) / count, rss_kb() / 1024.0);
}

static void measure_fanout(int count) {
  open_streams(count);
  Conn *publisher = open_publishers(1);
  rest(200);
  long cpu = servers_cpu_nanos(), began = nanos(CLOCK_MONOTONIC);
  while (sent < to_send) {
    publish(publisher);
    while (answered < sent || delivered < sent * count) pump();
  }
  printf("{\"deliveries_per_s\":%.0f,\"cpu_us_per_delivery\":%.2f}\n",
         delivered * 1e9 / (nanos(CLOCK_MONOTONIC) - began), (servers_cpu_nanos() - cpu) / 1e3 / delivered);
}

static void measure_publish(int count) {
  Conn *publishers = open_publishers(count);
  long cpu = servers_cpu_nanos(), began = nanos(CLOCK_MONOTONIC);
  for (int i = 0; i < count && sent < to_send; i++) publish(&publishers[i]);
  while (answered < to_send) pump();
  printf("{\"requests_per_s\":%.0f,\"cpu_us_per_request\":%.2f}\n",
         answered * 1e9 / (nanos(CLOCK_MONOTONIC) - began), (servers_cpu_nanos() - cpu) / 1e3 / answered);
}

int main(int argc, char **argv) {
  if (argc < 7) die("usage: see the head of httpload.c");
  dialect = pick(argv[1], (const char *[]){"epcp", "nchan", 0});
  mode = pick(argv[5], (const char *[]){"fanout", "idle", "publish", 0});
  port = atoi(argv[2]), api_key = argv[3], poller = epoll_create1(0), to_send = argc > 7 ? atol(argv[7]) : 0;
  int count = atoi(argv[6]);
  if (count < 1 || (mode != IDLE && to_send < 1)) die("the counts must be at least 1");
  watch_servers(argv[4]);
  snprintf(channel, sizeof channel, "run%d", getpid());
  (mode == FANOUT ? measure_fanout : mode == IDLE ? measure_idle : measure_publish)(count);
}
