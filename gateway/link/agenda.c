#include "gateway/link/agenda.h"

static void put(struct agenda *agenda, struct appointment *appointment, size_t place)
{
    agenda->heap[place] = appointment;
    appointment->place = place;
}

/* Moves an appointment from the vacant `place` to where it belongs. */
static void sift(struct agenda *agenda, struct appointment *appointment, size_t place)
{
    struct appointment **heap = agenda->heap;
    for (; place > 1 && heap[place / 2]->due > appointment->due; place /= 2)
        put(agenda, heap[place / 2], place);
    for (size_t child = 2 * place; child <= agenda->count; place = child, child *= 2) {
        if (child < agenda->count && heap[child + 1]->due < heap[child]->due)
            child++;
        if (heap[child]->due >= appointment->due)
            break;
        put(agenda, heap[child], place);
    }
    put(agenda, appointment, place);
}

void agenda_set(struct agenda *agenda, struct appointment *appointment, nanos due)
{
    size_t place = appointment->place;
    appointment->due = due;
    if (due != NEVER) {
        sift(agenda, appointment, place ? place : ++agenda->count);
        return;
    }
    if (!place)
        return;
    appointment->place = 0;
    struct appointment *last = agenda->heap[agenda->count--];
    if (last != appointment)
        sift(agenda, last, place);
}

void agenda_advance(struct agenda *agenda, struct appointment *appointment, nanos due)
{
    if (!appointment->place || due < appointment->due)
        agenda_set(agenda, appointment, due);
}

struct appointment *agenda_take(struct agenda *agenda, nanos now)
{
    if (!agenda->count || agenda_next(agenda) > now)
        return NULL;
    struct appointment *appointment = agenda->heap[1];
    agenda_set(agenda, appointment, NEVER);
    return appointment;
}
