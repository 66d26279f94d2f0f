/* The controller as a port sees it. The port also calls stepper_tick() at TICK_RATE. */
#ifndef TRIGLIDE_CONTROLLER_H
#define TRIGLIDE_CONTROLLER_H

void controller_init(void);

/* Do one short piece of work. Call it in a loop, with the tick interrupt running. */
void controller_poll(void);

#endif
