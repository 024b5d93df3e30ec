/*
 * liburcu's QSBR flavour. The library is not built for ThreadSanitizer, so each call also tells
 * that tool what the grace period guarantees.
 */
#pragma once

#include <urcu/urcu-qsbr.h>

#ifdef __SANITIZE_THREAD__
#include <sanitizer/tsan_interface.h>
#define RCU_READER_DONE() __tsan_release((void *)urcu_qsbr_synchronize_rcu)
#define RCU_READERS_GONE() __tsan_acquire((void *)urcu_qsbr_synchronize_rcu)
#else
#define RCU_READER_DONE() ((void)0)
#define RCU_READERS_GONE() ((void)0)
#endif

/* A thread is online from here on. */
static inline void rcu_join(void)
{
    urcu_qsbr_register_thread();
}

static inline void rcu_leave(void)
{
    RCU_READER_DONE();
    urcu_qsbr_unregister_thread();
}

/* Says that the thread holds no pointer to anything published. */
static inline void rcu_quiescent(void)
{
    RCU_READER_DONE();
    urcu_qsbr_quiescent_state();
}

static inline void rcu_offline(void)
{
    RCU_READER_DONE();
    urcu_qsbr_thread_offline();
}

static inline void rcu_online(void)
{
    urcu_qsbr_thread_online();
}

static inline void rcu_wait_for_readers(void)
{
    urcu_qsbr_synchronize_rcu();
    RCU_READERS_GONE();
}
