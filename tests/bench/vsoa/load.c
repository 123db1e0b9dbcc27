// The load on a VSOA server. It is C, so that it costs far less than either server.
//   load echo  <port> <clients> <calls in flight on each>
//   load burst <port> <subscribers> <publishes in a burst>
// It checks every packet, and prints its rate and the share of a core that it took itself.
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { HEADER = 20, INFO = 0, RPC = 1, SUBSCRIBE = 2, PUBLISH = 4, MOST_PEERS = 256 };
static const double WARM_UP = 1, MEASURED = 2;

// Every param is this, with the message's number added to the 1000000000.
static const char PARAM[] = "{\"tag\":\"MOTOR_SPEED\",\"value\":1487.5,\"n\":1000000000}";
enum { PARAM_LENGTH = sizeof PARAM - 1, COUNTER_END = PARAM_LENGTH - 2 };

typedef struct {
  int socket, filled;
  unsigned sent, received;
  char next_sent[sizeof PARAM], next_received[sizeof PARAM];
  unsigned char bytes[1 << 16];
} Peer;

static Peer peers[MOST_PEERS];
static unsigned char out[1 << 16];
static int out_length;

static void require(int holds, const char *what) {
  if (!holds) fprintf(stderr, "load: expected %s\n", what), exit(1);
}

static double seconds(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static void count_up(char *param) {
  for (int at = COUNTER_END; ++param[at] > '9'; at--) param[at] = '0';
}

static unsigned get32(const unsigned char *at) {
  return (unsigned)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

static void put32(unsigned char *at, unsigned value) {
  value = htonl(value);
  memcpy(at, &value, 4);
}

static void queue(int type, unsigned seqno, const char *url, const char *param) {
  int url_length = strlen(url), param_length = strlen(param);
  int length = HEADER + url_length + param_length, padding = -length & 3;
  unsigned char *packet = memset(out + out_length, 0, length + padding);
  put32(packet, 0x29 << 24 | type << 16 | padding << 14);
  put32(packet + 4, seqno);
  put32(packet + 8, url_length);
  put32(packet + 12, param_length);
  memcpy(packet + HEADER, url, url_length);
  memcpy(packet + HEADER + url_length, param, param_length);
  out_length += length + padding;
}

static void flush(Peer *peer) {
  require(!out_length || write(peer->socket, out, out_length) == out_length, "a whole write");
  out_length = 0;
}

/** Reads once, and returns how many packets came. With `numbered`, each must be the next param. */
static int receive(Peer *peer, int numbered) {
  int got = read(peer->socket, peer->bytes + peer->filled, sizeof peer->bytes - peer->filled);
  require(got > 0, "the connection to stay");
  int end = peer->filled + got, at = 0, packets = 0;
  for (; end - at >= HEADER; packets++) {
    unsigned char *packet = peer->bytes + at, *param = packet + HEADER + (get32(packet + 8) & 0xffff);
    int param_length = get32(packet + 12);
    int length = param - packet + param_length + get32(packet + 16) + (packet[2] >> 6);
    if (end - at < length) break;
    at += length;
    require(packet[0] == 0x29 && packet[3] == 0, "status 0");
    if (!numbered) continue;
    require(packet[1] == PUBLISH || get32(packet + 4) == peer->received, "replies in order");
    require(param_length == PARAM_LENGTH && !memcmp(param, peer->next_received, PARAM_LENGTH),
            "the next param");
    count_up(peer->next_received);
    peer->received++;
  }
  memmove(peer->bytes, peer->bytes + at, peer->filled = end - at);
  return packets;
}

static void ask(Peer *peer, int type, const char *url) {
  queue(type, 0, url, "");
  flush(peer);
  while (receive(peer, 0) == 0) continue;
}

static void log_in(Peer *peer, int port, int waiter) {
  struct sockaddr_in server = {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
  peer->socket = socket(AF_INET, SOCK_STREAM, 0);
  setsockopt(peer->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
  require(connect(peer->socket, (void *)&server, sizeof server) == 0, "a server");
  epoll_ctl(waiter, EPOLL_CTL_ADD, peer->socket, &(struct epoll_event){EPOLLIN, {.ptr = peer}});
  strcpy(peer->next_sent, PARAM);
  strcpy(peer->next_received, PARAM);
  ask(peer, INFO, "");
}

static void fill_up(Peer *peer, unsigned in_flight) {
  for (; peer->sent - peer->received < in_flight; count_up(peer->next_sent)) {
    queue(RPC, peer->sent++, "/echo", peer->next_sent);
  }
  flush(peer);
}

int main(int argc, char **argv) {
  require(argc == 5 && atoi(argv[3]) < MOST_PEERS, "a mode, a port and two counts");
  int is_echo = !strcmp(argv[1], "echo"), port = atoi(argv[2]);
  int count = atoi(argv[3]), batch = atoi(argv[4]), waiter = epoll_create1(0);
  for (int at = 0; at < count; at++) log_in(&peers[at], port, waiter);
  for (int at = 0; at < count; at++) {
    if (is_echo) fill_up(&peers[at], batch);
    else ask(&peers[at], SUBSCRIBE, "/tags/");
  }
  Peer *trigger = &peers[count];
  if (!is_echo) log_in(trigger, port, waiter);
  char burst[32];
  snprintf(burst, sizeof burst, "{\"size\":%d}", batch);

  long done = 0, done_before = 0;
  double began = seconds(CLOCK_MONOTONIC), now = began, cpu_before = 0;
  for (int is_warm = 0; !is_warm || now - began < MEASURED; now = seconds(CLOCK_MONOTONIC)) {
    if (!is_warm && now - began >= WARM_UP) {
      is_warm = 1, began = now, done_before = done, cpu_before = seconds(CLOCK_PROCESS_CPUTIME_ID);
    }
    // One request at a time, so that no two bursts merge. The last one may still be unread.
    int is_due = trigger->sent == trigger->received && trigger->sent <= done / (count * batch) + 1;
    if (!is_echo && is_due) queue(RPC, trigger->sent++, "/burst", burst), flush(trigger);
    struct epoll_event ready[MOST_PEERS];
    int ready_count = epoll_wait(waiter, ready, MOST_PEERS, 10000);
    require(ready_count > 0, "an answer");
    for (int at = 0; at < ready_count; at++) {
      Peer *peer = ready[at].data.ptr;
      if (peer == trigger) trigger->received += receive(peer, 0);
      else done += receive(peer, 1);
      if (is_echo) fill_up(peer, batch);
    }
  }
  double busy = (seconds(CLOCK_PROCESS_CPUTIME_ID) - cpu_before) / (now - began);
  printf("result {\"rate\":%f,\"busy\":%f}\n", (done - done_before) / (now - began), busy);
}
