/* Two of our own stacks, from Ethernet to SCTP, on one wire. `ours` is the one under test. */
#pragma once

#include "dataplane/net/net.h"
#include "dataplane/sctp/association.h"
#include "tests/fuzz/fuzz.h"

#define LISTENING_PORT 2905
#define DIALLING_PORT 3001
#define STACK_MTU 1500
#define STACK_FRAME_MAX (STACK_MTU + NET_FRAME_OVERHEAD)
#define STACK_QUEUE 64 /* frames; then the port is full */

struct stack_frame {
    size_t length;
    uint8_t octets[STACK_FRAME_MAX];
};

struct stack {
    struct plan plan;
    struct plan_link link;
    struct plan_listener listener;
    struct interfaces *interfaces;
    struct net *net;
    struct sctp_endpoint *sctp;
    size_t delivered;
    bool refuses; /* messages */
    bool is_shut_down;

    size_t sent, taken;
    struct stack_frame *frames; /* a ring */
};

extern struct stack ours, theirs;
extern nanos stack_now;

enum stack_choice {
    WE_DIAL = 1,
    OVER_IPV6 = 2, /* else over two IPv4 paths, one of them on a VLAN */
    UNBUNDLED = 4,
};

void stacks_open(unsigned choices);

/* Requires that a new association still carries a message, and that every buffer comes back. */
void stacks_close(void);

static inline struct sctp_association *stack_association(const struct stack *stack)
{
    return stack->sctp->associations;
}

void stack_dial(struct stack *stack);
void stack_send(struct stack *stack, uint16_t stream, size_t length);
void stack_input(struct stack *stack, const uint8_t *frame, size_t length);

/* Its oldest frame, or NULL. It lasts until the stack sends again. */
struct stack_frame *stack_take(struct stack *stack);

/* Timers and output. It then requires that the counts which the windows rely on are right. */
void stack_turn(struct stack *stack);

/* Each bit of `losses`, in turn, drops a frame. */
void stacks_exchange(uint8_t losses);
void stacks_wait(nanos span, uint8_t losses);
