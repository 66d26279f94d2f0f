/* Turns segments into steps. The tick interrupt plays one slot while the main loop fills the other. */
#ifndef TRIGLIDE_STEPPER_H
#define TRIGLIDE_STEPPER_H

#include <stdbool.h>

#include "protocol.h"

struct slot {
    /* For the interrupt. An axis steps whenever adding its rate to its phase carries. */
    uint16_t phase[AXES];
    uint16_t rate[AXES];
    uint8_t direction_levels;
    uint8_t tool_level;
    struct slot *other;
    /* For the main loop, which works out the counts from these and the tick. */
    int32_t start[AXES];
    int16_t delta[AXES];
    uint32_t index;
    bool streaming;
    bool tool;
};

struct stepper {
    struct slot slots[2];
    struct slot *volatile playing;
    volatile uint8_t ticks; /* played of this slot, 1 to TICKS_PER_SEGMENT */
    volatile bool filled; /* the other slot is ready */
    volatile bool starved; /* it was not, when it was needed */
};

extern struct stepper stepper;

void stepper_init(void);

/* The slot being played and how far, read together. */
const struct slot *stepper_now(uint8_t *ticks);

/* The step count of an axis, `ticks` into a slot. */
int32_t stepper_count(const struct slot *slot, uint8_t axis, uint8_t ticks);

/* Hand over the other slot, whose start, delta and tool have been set. */
void stepper_commit(struct slot *slot, const struct config *config);

/* Stop dead, and give the position, in units. */
void stepper_halt(int32_t position[AXES]);

static inline __attribute__((always_inline)) bool stepper_carries(struct slot *slot, uint8_t axis)
{
    uint16_t rate = slot->rate[axis];
    uint16_t phase = (uint16_t)(slot->phase[axis] + rate);
    slot->phase[axis] = phase;
    return phase < rate;
}

/*
 * Advance one tick, and return the axes to step at the start of the next. If stepper.ticks is
 * then 1 a slot has begun: the port sets its direction and tool levels once the step pins are low.
 */
static inline __attribute__((always_inline)) uint8_t stepper_tick(void)
{
    struct slot *slot = stepper.playing;
    uint8_t ticks = stepper.ticks;
    if (ticks == TICKS_PER_SEGMENT) {
        ticks = 0;
        if (stepper.filled) {
            stepper.playing = slot = slot->other;
            stepper.filled = false;
        } else {
            slot->rate[0] = slot->rate[1] = slot->rate[2] = 0;
            stepper.starved = true;
        }
    }
    stepper.ticks = (uint8_t)(ticks + 1);

    uint8_t steps = 0;
    if (stepper_carries(slot, 0))
        steps |= 1;
    if (stepper_carries(slot, 1))
        steps |= 2;
    if (stepper_carries(slot, 2))
        steps |= 4;
    return steps;
}

#endif
