# Bugs that tests/plant-bugs puts into a copy of one file each. `find` must be there exactly once.

- name: sctp-forgets-that-tsns-wrap
  file: dataplane/sctp/acknowledge.c
  find: "uint32_t chunks = cumulative_tsn + 1 - queue->oldest.tsn;"
  put: "uint64_t chunks = cumulative_tsn + 1ULL - queue->oldest.tsn;"

- name: sctp-ignores-the-checksum
  file: dataplane/io/dpdk/worker.c
  find: "if (packet->is_verified)"
  put: "if (true)"

- name: sctp-delivers-across-a-gap
  file: dataplane/sctp/receive_window.c
  find: "if (sctp_inbox_is_due(&association->tcb, label))"
  put: "if (true)"

- name: send-queue-has-no-bound
  file: dataplane/io/sending.c
  find: "if (UNLIKELY(backlog(transport, id) + length > limit))"
  put: "if (backlog(transport, id) + length > limit * 1000)"

- name: changeover-forgets-the-unsent
  file: gateway/link/changeover.c
  find: "if (!copied_elsewhere)"
  put: "if (copied_elsewhere)"

- name: flow-moves-before-its-link-drains
  file: gateway/link/lane.c
  find: "if (aspm_delivered(route->aspm, link, now) < lane->until[slot])"
  put: "if (false)"

- name: messages-in-doubt-go-uncounted
  file: gateway/link/links.c
  find: "counter_add(&links->counters.drops[DROP_IN_DOUBT], in_doubt);"
  put: ""

- name: updates-go-to-a-draining-vlr
  file: gateway/subscriber/vlr_pool.c
  find: "&& !service->draining &&"
  put: "&&"

- name: flood-asks-the-rejecting-sgsn-again
  file: gateway/subscriber/member.c
  find: "pool->members[i] != except &&"
  put: ""

- name: accept-loses-its-epoch
  file: gateway/subscriber/update.c
  find: ".epoch = answer->epoch"
  put: ".epoch = 0"

- name: held-update-vanishes
  file: gateway/subscriber/held.c
  find: "partitions_drop(partitions, &kept->message, reason);"
  put: ""

- name: renumbering-skips-the-records
  file: gateway/subscriber/renumbering.c
  find: "record.epoch = renumbered(renumbering, record.epoch);"
  put: ";"

- name: deferred-spread-repeats-for-ever
  file: gateway/peers/rounds.c
  find: "round->deferred = false;"
  put: ""

- name: pair-stays-owed
  file: gateway/peers/debts.c
  find: "pair->owed += change;"
  put: "pair->owed |= change > 0;"

- name: drains-are-not-saved
  file: gateway/peers/save.c
  find: "if (service->draining)"
  put: "if (false)"

- name: ends-are-not-replicated
  file: gateway/subscriber/association.c
  find: "&& after != before)"
  put: "&& after != before && record.state != STATE_NULL)"

- name: no-repair-after-a-failed-write
  file: gateway/replica/leader.c
  find: "if (lost || leader->broken)"
  put: "if (lost)"

- name: active-ignores-the-lease
  file: gateway/replica/election.c
  find: 'election_step_down(election, "the other instance holds the lease", now);'
  put: ";"

- name: standby-does-not-wait-for-silence
  file: gateway/replica/election_standby.c
  find: "if (election->promoted) return probe_is_unanswered(election, now);"
  put: "if (!election_has_store(election, now)) return true;"

- name: giver-keeps-what-it-handed-over
  file: gateway/daemon/switchover/giving.c
  find: "transport_let_go(worker->transport, clock_now());"
  put: "transport_fall_silent(worker->transport, clock_now());"

- name: taker-loses-what-waited
  file: gateway/link/succession.c
  find: "links_send(links, message, now);"
  put: ";"
