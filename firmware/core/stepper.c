#include "stepper.h"

#include "board.h"

struct stepper stepper;

void stepper_init(void)
{
    stepper = (struct stepper){.ticks = 1};
    stepper.slots[0].other = &stepper.slots[1];
    stepper.slots[1].other = &stepper.slots[0];
    stepper.playing = &stepper.slots[0];
}

const struct slot *stepper_now(uint8_t *ticks)
{
    board_lock();
    const struct slot *slot = stepper.playing;
    uint8_t played = stepper.ticks;
    board_unlock();
    *ticks = played;
    return slot;
}

int32_t stepper_count(const struct slot *slot, uint8_t axis, uint8_t ticks)
{
    int32_t moved = ((int32_t)slot->delta[axis] * ticks) >> UNIT_BITS;
    return (slot->start[axis] + moved + UNITS_PER_STEP / 2) >> UNIT_BITS;
}

void stepper_commit(struct slot *slot, const struct config *config)
{
    /* An axis at rest keeps its direction pin as it is. */
    uint8_t up = slot->other->direction_levels ^ config->invert_directions;
    for (uint8_t axis = 0, bit = 1; axis < AXES; axis++, bit <<= 1) {
        /* The phase comes from the absolute position every time, so no error can build up. */
        uint8_t fraction = (uint8_t)(((uint8_t)slot->start[axis] + UNITS_PER_STEP / 2) << 1);
        uint16_t phase = (uint16_t)((uint16_t)fraction << 8);
        int16_t delta = slot->delta[axis];
        if (delta < 0) {
            phase = (uint16_t)~phase;
            delta = (int16_t)-delta;
            up &= (uint8_t)~bit;
        } else if (delta > 0) {
            up |= bit;
        }
        slot->phase[axis] = phase;
        slot->rate[axis] = (uint16_t)((uint16_t)delta << 2);
    }
    slot->direction_levels = up ^ config->invert_directions;
    slot->tool_level = slot->tool ^ config->invert_tool;
    board_lock();
    stepper.filled = true;
    board_unlock();
}

void stepper_halt(int32_t position[AXES])
{
    board_lock();
    struct slot *slot = stepper.playing;
    uint8_t ticks = stepper.ticks;
    for (uint8_t axis = 0; axis < AXES; axis++)
        stepper.slots[0].rate[axis] = stepper.slots[1].rate[axis] = 0;
    board_unlock();

    for (uint8_t axis = 0; axis < AXES; axis++) {
        position[axis] = stepper_count(slot, axis, ticks) * UNITS_PER_STEP;
        slot->start[axis] = slot->other->start[axis] = position[axis];
        slot->delta[axis] = slot->other->delta[axis] = 0;
    }
}
